#pragma once

#include <optional>

#include "io/stored_matrix.hpp"

namespace paraopt::io {

/// The square matrix of a table's (row, column, value) lines, as MATLAB's `find` or SciPy's COO form gives them.
/// Empty if the table is not such a list. Throws if it could as well be something else.
[[nodiscard]] std::optional<StoredMatrix> matrix_of_triplets(const NumberGrid& grid);

/// For a matrix that need not be square, whose shape such lines cannot give. Throws if the header names them, and warns
/// if they look the part.
void refuse_triplets(const NumberGrid& grid);

}  // namespace paraopt::io
