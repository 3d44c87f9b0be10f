#pragma once

#include <complex>
#include <vector>

#include "paraopt/io/number_grid.hpp"

namespace paraopt::io {

/// Eigenvalues in a row or a column, as `1+2i` or `(1+2j)`, or in two columns: real and imaginary part.
/// A header may name those parts, and columns to pass over, such as an index or a multiplicity.
[[nodiscard]] std::vector<std::complex<double>> as_eigenvalues(const NumberGrid& grid);

/// `size` real numbers in a row or a column. `reason` says why that many, if it is not the size of K.
[[nodiscard]] std::vector<double> as_vector(NumberGrid grid, std::size_t size, const std::string& reason = {});

}  // namespace paraopt::io
