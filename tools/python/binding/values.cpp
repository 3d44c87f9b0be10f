#include "python/binding/values.hpp"

namespace paraopt::python {

Eigen::VectorXd vector_from(py::handle array) {
    Views views;
    const auto values = views.of<double>(array);
    return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

py::bytearray bytes_of(const Eigen::Ref<const Eigen::MatrixXd>& columns) {
    return {reinterpret_cast<const char*>(columns.data()), columns.size() * sizeof(double)};
}

py::str text_of(std::string_view text) {
    PyObject* const decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
    if (decoded == nullptr) throw py::error_already_set();
    return py::reinterpret_steal<py::str>(decoded);
}

py::list texts_of(const std::vector<std::string>& texts) {
    py::list list;
    for (const std::string& text : texts) list.append(text_of(text));
    return list;
}

py::object object_of(const io::Cell& cell) {
    if (const auto* whole = std::get_if<std::int64_t>(&cell)) return py::int_(*whole);
    if (const auto* truth = std::get_if<bool>(&cell)) return py::bool_(*truth);
    if (cell.index() == 0 || std::holds_alternative<double>(cell))
        return py::float_(io::number_in(cell).value_or(std::nan("")));
    return text_of(io::to_text(cell));
}

}  // namespace paraopt::python
