#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace paraopt::io {

/// A matrix that a program holds in memory. The readers take it as they take a variable of a .mat file.
struct MatrixView {
    std::string name;  ///< empty if the source has no other matrix
    std::int64_t rows = 0;
    std::int64_t columns = 0;
    bool is_flat = false;    ///< it has one dimension, and is given as a column
    bool is_sparse = false;  ///< the numbers have indices; otherwise they are all entries, row by row
    std::span<const double> real = {};
    std::span<const double> imag = {};               ///< empty if all are real
    std::span<const std::int64_t> row_indices = {};  ///< from 0, in any order; repeated entries add up
    std::span<const std::int64_t> column_indices = {};
};

}  // namespace paraopt::io
