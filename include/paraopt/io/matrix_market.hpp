#pragma once

#include "paraopt/eigen.hpp"
#include "paraopt/io/number_grid.hpp"
#include "paraopt/io/output_file.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// A square matrix, from a dense table, (row, column, value) lines, Octave's text or Matrix Market: coordinate or
/// array; real, integer or pattern; general, symmetric or skew-symmetric. Repeated entries are summed.
[[nodiscard]] Eigen::SparseMatrix<double> read_square_matrix(TextSource source);

/// The numbers of a vector or a small table, which may be in Matrix Market form too.
[[nodiscard]] NumberGrid read_grid_or_matrix_market(TextSource source);

/// In array form, and real if no entry has an imaginary part.
void write_matrix_market(OutputFile& file, const Eigen::MatrixXcd& matrix);

}  // namespace paraopt::io
