#include "paraopt/solver/problem.hpp"

#include <algorithm>

namespace paraopt {

Trajectory::Blend Trajectory::blend(double t) const { return blend_towards(t, t); }

Eigen::VectorXd Trajectory::at(double t) const { return at_towards(t, t); }

Trajectory::Blend Trajectory::blend_towards(double t, double inside) const {
    constexpr double nudge = 1e-6;  // of the way inside; enough to pass the rounding of a step's end
    if (times.size() == 1) return {0, 0, 0};
    const auto after = std::upper_bound(times.begin() + 1, times.end() - 1, t + nudge * (inside - t));
    const Eigen::Index index = after - times.begin();
    return {index - 1, index, after[0] > after[-1] ? (t - after[-1]) / (after[0] - after[-1]) : 0};
}

Eigen::VectorXd Trajectory::at_towards(double t, double inside) const {
    const auto [before, after, weight] = blend_towards(t, inside);
    return (1 - weight) * values.col(before) + weight * values.col(after);
}

Eigen::MatrixXd Problem::controls_of(const Eigen::MatrixXd& lambda) const {
    const Eigen::MatrixXd seen = control.size() > 0 ? Eigen::MatrixXd(control.transpose() * lambda) : lambda;
    return 0 - seen.array() / gamma;  // not −0
}

Eigen::MatrixXd Problem::outputs_of(const Eigen::MatrixXd& y) const {
    return observation.size() > 0 ? Eigen::MatrixXd(observation * y) : y;
}

}  // namespace paraopt
