#pragma once

#include "paraopt/eigen.hpp"
#include "paraopt/io/number_grid.hpp"
#include "paraopt/io/output_file.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// A square matrix, from a dense table, (row, column, value) lines, Matrix Market, Octave's text, MATLAB's .mat,
/// NumPy's .npy or .npz, or SciPy's sparse .npz. Repeated entries are summed. A file with several variables needs
/// `variable`.
[[nodiscard]] Eigen::SparseMatrix<double> read_square_matrix(TextSource source, std::string_view variable = {});

/// The numbers of a vector or a small table, in any of those formats.
[[nodiscard]] NumberGrid read_grid_or_matrix_market(TextSource source, std::string_view variable = {});

/// Writes a dense matrix in the array form of Matrix Market. The file is real if no entry has an imaginary part.
void write_matrix_market(OutputFile& file, const Eigen::MatrixXcd& matrix);

}  // namespace paraopt::io
