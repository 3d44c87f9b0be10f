#pragma once

#include "coupled/dominant_eigenvalue.hpp"

namespace paraopt {

/// ‖Rᵏ‖ for k = `power`, from the matrices of an interval. It comes as the estimate and the error of a rate, with the
/// relative `tolerance` as its aim. `rho` only keeps the powers from overflowing.
[[nodiscard]] SystemRate norm_of_power(const OptimalitySystem& system, const Eigen::MatrixXd& fine,
                                       const Eigen::MatrixXd& coarse, std::int64_t power, double rho, double tolerance);

}  // namespace paraopt
