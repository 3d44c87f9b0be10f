#pragma once

#include <Eigen/Core>
#include <complex>

namespace paraopt {

/// What an Arnoldi factorisation R·V = V·H + f·eᵀ says about R's largest eigenvalue.
struct TopRitzValue {
    std::complex<double> value;
    double residual;   ///< ‖R·x − θ·x‖ for its unit vector x
    double condition;  ///< how much a change in H can move it
    /// The highest that the next few could be, by their residuals. One that is still on its way may overtake it.
    double rival;
    Eigen::VectorXcd coordinates;  ///< of x, in the basis V
};

[[nodiscard]] TopRitzValue top_ritz_value(const Eigen::MatrixXd& hessenberg, double f_norm);

}  // namespace paraopt
