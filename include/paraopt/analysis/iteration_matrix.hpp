#pragma once

#include <vector>

#include "paraopt/analysis/radius.hpp"
#include "paraopt/eigen.hpp"

namespace paraopt {

inline constexpr std::int64_t max_dense_intervals = 2001;

/// S_σ = Ã⁻¹(Ã − A), of size 2L̂, with the unknowns y₁…y_L̂, λ̂₁…λ̂_L̂.
[[nodiscard]] Eigen::MatrixXcd iteration_matrix(const Scenario& scenario, const Mode& mode);

/// All 2L̂ eigenvalues of S_σ, largest first, each to 1e-9·ρ. A dense solver loses digits where S_σ is nearly
/// nilpotent, so its values are refined on the determinant.
[[nodiscard]] std::vector<std::complex<double>> iteration_eigenvalues(const Scenario& scenario, const Mode& mode);

}  // namespace paraopt
