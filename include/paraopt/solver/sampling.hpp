#pragma once

#include "paraopt/solver/settings.hpp"

namespace paraopt {

/// A vector for each time. All have the same size.
using FunctionOfTime = std::function<Eigen::VectorXd(double t)>;

/// The trajectory that stands for y_d or f in a run with these settings.
///
/// If the fine propagator takes steps, the samples lie at the times of its stages. The run then sees the function
/// itself. For `exact` and for a black box, samples are added until the lines between them are within 1e-6 of the
/// function, relative to its largest value. Throws if the function is too rough for that, or if a value is not finite.
[[nodiscard]] Trajectory sampled_trajectory(const FunctionOfTime& function, double horizon,
                                            const SolverSettings& settings);

/// The same for u_min or u_max, whose values may be infinite.
[[nodiscard]] Trajectory sampled_bound(const FunctionOfTime& function, double horizon, const SolverSettings& settings);

}  // namespace paraopt
