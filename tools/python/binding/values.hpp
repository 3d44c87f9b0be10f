#pragma once

// Numbers and text on their way between C++ and Python. Arrays go by the buffer protocol, so the module is tied to no
// version of NumPy.

#include <pybind11/pybind11.h>

#include <span>

#include "paraopt/eigen.hpp"
#include "paraopt/io/cell.hpp"

namespace paraopt::python {

namespace py = pybind11;

/// Memory that C++ has filled, and that numpy.frombuffer takes over without a copy.
struct Buffer {
    std::shared_ptr<void> owner;
    void* start = nullptr;
    std::size_t bytes = 0;

    /// `values` is a std::vector or an Eigen matrix.
    template <class Container>
    [[nodiscard]] static py::object of(Container values) {
        auto owner = std::make_shared<Container>(std::move(values));
        const auto bytes = static_cast<std::size_t>(owner->size()) * sizeof(*owner->data());
        return py::cast(Buffer{owner, owner->data(), bytes});
    }
};

/// Views of Python's arrays, which stay valid while this lives. It must be made and destroyed with the GIL.
class Views {
  public:
    /// `array` is flat, and holds values of this type side by side.
    template <class Value>
    [[nodiscard]] std::span<const Value> of(py::handle array) {
        const py::buffer_info& view = views_.emplace_back(py::reinterpret_borrow<py::buffer>(array).request());
        const bool is_packed = view.ndim == 1 && (view.size < 2 || view.strides[0] == view.itemsize);
        if (!is_packed || view.itemsize != sizeof(Value)) throw py::type_error("expected a flat and contiguous array");
        return {static_cast<const Value*>(view.ptr), static_cast<std::size_t>(view.size)};
    }

  private:
    std::vector<py::buffer_info> views_;
};

/// A copy of a flat array of doubles.
[[nodiscard]] Eigen::VectorXd vector_from(py::handle array);
/// A copy of whole columns, for numpy.frombuffer.
[[nodiscard]] py::bytearray bytes_of(const Eigen::Ref<const Eigen::MatrixXd>& columns);

/// No copy. It is writable unless `Value` is const.
template <class Value>
py::memoryview memory_of(std::span<Value> values) {
    static double nothing = 0;  // Python wants an address even for no bytes
    Value* const start = values.empty() ? &nothing : values.data();
    return py::memoryview::from_memory(start, static_cast<py::ssize_t>(values.size_bytes()));
}

/// The bytes of a file's name need not be UTF-8.
[[nodiscard]] py::str text_of(std::string_view text);
[[nodiscard]] py::list texts_of(const std::vector<std::string>& texts);
/// A value that does not exist becomes NaN.
[[nodiscard]] py::object object_of(const io::Cell& cell);

}  // namespace paraopt::python
