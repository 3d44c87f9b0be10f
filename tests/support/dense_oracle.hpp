#pragma once

// The matrices as the mathematics defines them, with none of the library's short cuts.

#include <Eigen/Core>

#include "paraopt/analysis/radius.hpp"

namespace paraopt::testing {

/// One interval's Φ_P, Ψ_P, Φ_Q and Ψ_Q for a matrix K.
struct DenseMaps {
    Eigen::MatrixXcd phi_p;
    Eigen::MatrixXcd psi_p;
    Eigen::MatrixXcd phi_q;
    Eigen::MatrixXcd psi_q;
};

DenseMaps scalar_maps(Objective objective, const Propagator& propagator, const Mode& mode);

/// The matching matrix A, with a closure of 1, or P(α) if `alpha` is given.
Eigen::MatrixXcd matching_matrix(Objective objective, const DenseMaps& maps, std::int64_t intervals,
                                 std::optional<std::complex<double>> alpha = std::nullopt);

Eigen::MatrixXcd dense_solve(const Eigen::MatrixXcd& matrix, const Eigen::MatrixXcd& right);

/// The largest eigenvalue of the dense S_σ, in 57 digits.
double wide_radius(const Scenario& scenario, const Mode& mode);

/// ρ* and x* for terminal or combined cost, in 230 digits. ψ must be real and positive.
std::pair<double, double> wide_bound(const Scenario& scenario, const Mode& mode);

}  // namespace paraopt::testing
