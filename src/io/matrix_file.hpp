#pragma once

#include <variant>

#include "io/matrix_market_reader.hpp"
#include "paraopt/eigen.hpp"

namespace paraopt::io {

/// A file's numbers: a matrix if the format gives a shape, and else a table, which its use must give a meaning.
using FileNumbers = std::variant<StoredMatrix, NumberGrid>;

[[nodiscard]] FileNumbers read_file_numbers(TextSource source, std::string_view variable, Numbers allowed);

/// Every number of the table as an entry.
[[nodiscard]] StoredMatrix dense_matrix_of(const NumberGrid& grid);

/// Throws if the matrix is complex, or too large.
[[nodiscard]] Eigen::SparseMatrix<double> sparse_matrix_of(const StoredMatrix& stored);

/// The same, but it must be square.
[[nodiscard]] Eigen::SparseMatrix<double> square_matrix_of(const StoredMatrix& stored);

}  // namespace paraopt::io
