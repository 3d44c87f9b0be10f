#include "support/problems.hpp"

#include "solver/preconditioner/block_solver.hpp"

namespace paraopt::testing {

Problem random_problem(Random& random, const ProblemShape& shape) {
    constexpr Eigen::Index size = 4;
    const auto draw = [&](Eigen::Index columns) {
        Eigen::MatrixXd values(size, columns);
        for (double& value : values.reshaped()) value = random.uniform(-1, 1);
        return values;
    };
    const Eigen::MatrixXd root = draw(size);
    const Eigen::MatrixXd skew = draw(size) * (shape.symmetric ? 0 : 1);
    const Eigen::MatrixXd weight = draw(size);
    Problem problem = {
        .objective = shape.objective, .gamma = shape.gamma, .horizon = 1.5, .y_init = draw(1), .y_target = draw(1)};
    problem.k =
        Eigen::MatrixXd(root * root.transpose() + skew - skew.transpose() + Eigen::MatrixXd::Identity(size, size) / 4)
            .sparseView();
    if (shape.with_mass)
        problem.mass =
            Eigen::MatrixXd(weight * weight.transpose() / 2 + Eigen::MatrixXd::Identity(size, size)).sparseView();
    problem.y_desired = {{0, 0.125, 0.875, 1.5}, draw(4)};
    return problem;
}

DenseMaps probed_maps(IntervalSolver& solver, Eigen::Index size) {
    const Eigen::MatrixXcd map = Eigen::MatrixXd(probe_explicit_form(solver, size).input);
    return {map.topLeftCorner(size, size), -map.topRightCorner(size, size), map.bottomRightCorner(size, size),
            map.bottomLeftCorner(size, size)};
}

double distance(const Solution& solution, const Solution& expected) {
    REQUIRE(solution.y.cols() == expected.y.cols());
    return ((solution.y - expected.y).norm() + (solution.lambda - expected.lambda).norm()) /
           (expected.y.norm() + expected.lambda.norm());
}

}  // namespace paraopt::testing
