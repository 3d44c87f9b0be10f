#pragma once

// NumPy's .npy: a magic string, a version, the length of a header, the header, and the array's bytes. The header is
// like {'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }.

#include <memory>

#include "io/variables/packed.hpp"
#include "io/variables/variables.hpp"

namespace paraopt::io {

[[nodiscard]] inline bool starts_as_npy(std::string_view start) { return start.starts_with("\x93NUMPY"); }

class NpyArray {
  public:
    explicit NpyArray(std::string file);

    [[nodiscard]] const std::vector<std::uint64_t>& shape() const { return shape_; }
    [[nodiscard]] bool is_logical() const { return type_.ends_with("b1"); }
    /// Whether it is Python's None.
    [[nodiscard]] bool is_none() const;
    /// Puts the numbers in C's order, in which the last index runs fastest.
    void order_by_rows();
    /// Views of this array. They throw if it does not hold numbers.
    [[nodiscard]] PackedValues values() const;
    [[nodiscard]] PackedNumbers numbers() const { return values().real; }
    /// An array that is one ASCII string.
    [[nodiscard]] std::string text() const;

    void read_into(StoredMatrix& matrix) const;

  private:
    std::string file_;
    std::size_t data_offset_ = 0;
    std::string type_;
    Major major_ = Major::rows;
    std::vector<std::uint64_t> shape_;
};

/// Whether the .npy file that starts so has numbers, and not text, records or objects.
[[nodiscard]] bool holds_numbers(std::string_view start);

[[nodiscard]] std::vector<Variable> npy_variables(const std::shared_ptr<const std::string>& file);

}  // namespace paraopt::io
