#pragma once

#include <Eigen/SparseCore>

#include "paraopt/io/output_file.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

inline constexpr std::int64_t max_matrix_rows = 20'000'000;
inline constexpr std::int64_t max_matrix_entries = 500'000'000;

/// Whether the source opens with a comment in the style of Matrix Market. It consumes only blank lines.
[[nodiscard]] bool starts_as_matrix_market(TextSource& source);

/// Coordinate or array; real, integer or pattern; general, symmetric or skew-symmetric. Repeated entries are summed.
[[nodiscard]] Eigen::SparseMatrix<double> read_matrix_market(TextSource& source);

/// A square matrix, from Matrix Market or a dense table.
[[nodiscard]] Eigen::SparseMatrix<double> read_square_matrix(TextSource source);

/// In array form, and real if no entry has an imaginary part.
void write_matrix_market(OutputFile& file, const Eigen::MatrixXcd& matrix);

}  // namespace paraopt::io
