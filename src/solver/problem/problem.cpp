#include "paraopt/solver/problem.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>

#include "support/sparse.hpp"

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

Weight Weight::diagonal(const Eigen::VectorXd& entries) { return of(sparse_diagonal(entries)); }

Eigen::VectorXd Problem::target() const {
    return objective == Objective::combined && y_target.size() == 0 ? y_desired.at_towards(horizon, 0) : y_target;
}

Eigen::MatrixXd Problem::controls_of(const Eigen::MatrixXd& lambda) const {
    const Weight& weight = weights.control;
    // With no B, B is M. That cancels against the usual norm, but not against a matrix.
    const SparseMatrix& b = control.size() > 0 || weight.is_number() ? control : mass;
    Eigen::MatrixXd seen = b.size() > 0 ? Eigen::MatrixXd(b.transpose() * lambda) : lambda;
    if (!weight.is_number())
        seen = Eigen::SimplicialLDLT<SparseMatrix>(symmetric_part(weight.matrix)).solve(seen).eval();
    return 0 - seen.array() / (gamma * weight.factor);  // not −0
}

Eigen::MatrixXd Problem::outputs_of(const Eigen::MatrixXd& y) const {
    return observation.size() > 0 ? Eigen::MatrixXd(observation * y) : y;
}

}  // namespace paraopt
