#include "paraopt/solver/problem.hpp"

#include <algorithm>

#include "paraopt/detail/format.hpp"
#include "support/sparse.hpp"

namespace paraopt {
namespace {

/// The squares in a norm of smaller data would underflow, and any iterate would seem to have no residual.
void check_scale(std::initializer_list<Eigen::Ref<const Eigen::MatrixXd>> data) {
    constexpr double least_scale = 1e-135;
    double largest = 0;
    for (const auto& values : data) largest = std::max(largest, values.size() > 0 ? values.cwiseAbs().maxCoeff() : 0);
    if (largest > 0 && largest < least_scale)
        fail("all data are below {}, where norms underflow; rescale them", least_scale);
}

}  // namespace

Trajectory::Blend Trajectory::blend(double t) const {
    if (times.size() == 1) return {0, 0, 0};
    const auto after = std::upper_bound(times.begin() + 1, times.end() - 1, t);
    const Eigen::Index index = after - times.begin();
    return {index - 1, index, (t - after[-1]) / (after[0] - after[-1])};
}

Eigen::VectorXd Trajectory::at(double t) const {
    const auto [before, after, weight] = blend(t);
    return (1 - weight) * values.col(before) + weight * values.col(after);
}

void validate(const Problem& problem) {
    const Eigen::Index size = problem.size();
    const auto check = [&](const char* name, const auto& values) {
        if (values.rows() != size) fail("{} has {} components, but y_init has {}", name, values.rows(), size);
        if (!values.allFinite()) fail("{} must be finite", name);
    };
    if (size == 0) fail("y_init is empty");
    check("y_init", problem.y_init);
    if (!(problem.gamma > 0 && problem.horizon > 0 && std::isfinite(problem.gamma + problem.horizon))) {
        fail("gamma and the horizon must be positive and finite");
    }
    if (problem.k.size() > 0 && (problem.k.rows() != size || problem.k.cols() != size)) {
        fail("K is {}x{}, but y_init has {} components", problem.k.rows(), problem.k.cols(), size);
    }
    check_mass_shape(problem.mass, size);
    if (problem.dynamics) {
        if (problem.k.size() > 0 || problem.mass.size() > 0)
            fail("a non-linear problem takes neither K nor a mass matrix");
        if (!problem.dynamics->g || !problem.dynamics->jacobian) fail("a non-linear problem needs g and its Jacobian");
        if (problem.dynamics->linearise_at.size() > 0) check("linearise_at", problem.dynamics->linearise_at);
    }
    if (problem.objective == Objective::terminal) {
        check("y_target", problem.y_target);
        return check_scale({problem.y_init, problem.y_target});
    }

    const auto& times = problem.y_desired.times;
    check("y_desired", problem.y_desired.values);
    check_scale({problem.y_init, problem.y_desired.values});
    if (times.empty() || std::ssize(times) != problem.y_desired.values.cols())
        fail("y_desired needs one time for each sample");
    if (std::ranges::adjacent_find(times, std::greater_equal()) != times.end())
        fail("the times of y_desired must rise");
    const double slack = 1e-12 * problem.horizon;
    if (times.size() > 1 && !(times.front() <= slack && times.back() >= problem.horizon - slack)) {
        fail("y_desired runs from t = {} to {}, and does not cover [0, {}]", times.front(), times.back(),
             problem.horizon);
    }
}

}  // namespace paraopt
