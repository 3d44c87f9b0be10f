#include "support/problems.hpp"

#include "solver/problem/weights.hpp"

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

Problem random_system(Random& random, const ProblemShape& shape) {
    using Eigen::MatrixXd;
    const Eigen::Index size = random.pick({1, 2, 3, 4, 5});
    const auto draw = [&](Eigen::Index rows, Eigen::Index columns) {
        MatrixXd values(rows, columns);
        for (double& value : values.reshaped()) value = random.uniform(-1, 1);
        return values;
    };
    MatrixXd k = draw(size, size) * 2;
    MatrixXd b = draw(size, random.pick({1, 2}));
    MatrixXd c = draw(random.pick({1, 2}), size);
    const int form = random.pick({0, 1, 2, 3});
    if (form == 1) k = MatrixXd(k.triangularView<Eigen::Lower>());
    if (form >= 2) k.setZero();
    for (Eigen::Index i = 0; i < size; ++i) k(i, i) += random.decades(-1, 1);
    if (form == 3) {
        for (Eigen::Index i = 1; i < size; ++i) k(i, i - 1) = -k(i, i);
        b = MatrixXd::Identity(size, 1);
        c = b.reverse().transpose();
    }
    Problem problem = {.objective = shape.objective,
                       .k = k.sparseView(),
                       .gamma = shape.gamma,
                       .horizon = 1.5,
                       .y_init = draw(size, 1),
                       .y_target = draw(c.rows(), 1),
                       .y_desired = {{0, 0.875, 1.5}, draw(c.rows(), 3)},
                       .control = b.sparseView(),
                       .observation = c.sparseView()};
    const MatrixXd weight = draw(size, size);
    if (shape.with_mass)
        problem.mass = MatrixXd(weight * weight.transpose() / 2 + MatrixXd::Identity(size, size)).sparseView();
    if (random.chance(0.3)) problem.source = {{0, 1.5}, draw(size, 2)};
    return problem;
}

Problem random_nonlinear_system(Random& random, const ProblemShape& shape) {
    Problem problem = random_system(random, shape);
    const Eigen::MatrixXd k = problem.k;
    const double strength = random.uniform(-0.1, 0.1);
    problem.k = SparseMatrix();
    problem.dynamics = {[=](const Eigen::VectorXd& y) -> Eigen::VectorXd { return strength * y.cwiseAbs2() - k * y; },
                        [=](const Eigen::VectorXd& y) -> SparseMatrix {
                            return Eigen::MatrixXd(Eigen::MatrixXd(2 * strength * y.asDiagonal()) - k).sparseView();
                        }};
    return problem;
}

Problem as_nonlinear(Problem problem) {
    const SparseMatrix slope = -problem.k;
    problem.k = SparseMatrix();
    problem.dynamics = {[slope](const Eigen::VectorXd& y) -> Eigen::VectorXd { return slope * y; },
                        [slope](const Eigen::VectorXd&) { return slope; }};
    return problem;
}

Problem random_weighted_problem(Random& random) {
    using Eigen::MatrixXd;
    const auto draw = [&](Eigen::Index rows, Eigen::Index columns) {
        MatrixXd values(rows, columns);
        for (double& value : values.reshaped()) value = random.uniform(-1, 1);
        return values;
    };
    const auto weight_of = [&](Eigen::Index size, bool may_be_singular) {
        const int form = random.pick({0, 1, 2});
        const bool is_singular = may_be_singular && size > 1 && random.chance(0.4);
        Weight weight = {random.decades(-1, 1)};
        MatrixXd root = MatrixXd::Identity(size, size) + draw(size, size) / 2;
        if (form == 1) root = MatrixXd(root.diagonal().asDiagonal());
        if (is_singular) root.col(0).setZero();
        if (form > 0) weight.matrix = MatrixXd(root * root.transpose()).sparseView();
        return weight;
    };
    Problem problem =
        random_problem(random, {random.any_objective(), random.chance(0.3), random.chance(0.6), random.decades(-2, 0)});
    const Eigen::Index size = problem.size();
    if (random.chance(0.6)) problem.control = draw(size, random.pick({1, 2, 3})).sparseView();
    if (random.chance(0.6)) problem.observation = draw(random.pick({1, 2, 3}), size).sparseView();
    const Eigen::Index outputs = problem.outputs();
    problem.y_target = draw(problem.objective == Objective::combined && random.chance(0.3) ? 0 : outputs, 1);
    problem.y_desired.values = draw(outputs, problem.y_desired.values.cols());
    problem.weights = {weight_of(outputs, true), weight_of(outputs, true), weight_of(problem.controls(), false)};
    if (problem.mass.size() > 0 && !uses_mass_as_norm(problem)) {
        // Mixing the equations keeps the system as stable as it was. The second mixture swaps two of them.
        MatrixXd mix = MatrixXd::Identity(size, size) + draw(size, size) / 4;
        if (random.chance(0.4)) mix.row(0).swap(mix.row(1));
        problem.mass = MatrixXd(mix * problem.mass).sparseView();
        problem.k = MatrixXd(mix * problem.k).sparseView();
    }
    return problem;
}

Problem random_rod(Random& random, Eigen::Index nodes) {
    const double h = 1 / static_cast<double>(nodes + 1);
    const auto band = [](Eigen::Index size, double below, double on, double above) -> SparseMatrix {
        Eigen::MatrixXd matrix = on * Eigen::MatrixXd::Identity(size, size);
        matrix.diagonal(-1).setConstant(below);
        matrix.diagonal(1).setConstant(above);
        return matrix.sparseView();
    };
    const auto mass_of = [&](Eigen::Index size) { return band(size, h / 6, 2 * h / 3, h / 6); };
    const double wind = random.chance(0.3) ? 0.2 : 0;
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(nodes, nodes);
    Problem problem = {.objective = random.any_objective(),
                       .k = band(nodes, -0.1 / h - wind, 0.2 / h, -0.1 / h + wind),
                       .mass = mass_of(nodes),
                       .gamma = random.decades(-2, -0.5),
                       .y_init = Eigen::VectorXd::LinSpaced(nodes, 0, 3).array().sin()};
    if (random.chance(0.5)) {
        problem.control = (identity.col(nodes / 7) + identity.col(nodes / 2)).eval().sparseView();
        problem.observation = identity.row(nodes / 3).sparseView();
    } else {
        problem.control = problem.mass.leftCols(nodes / 2);
        problem.observation = identity.bottomRows(2 * nodes / 3).sparseView();
        const Weight seen = Weight::of(mass_of(2 * nodes / 3));
        problem.weights = {seen, seen, Weight::of(mass_of(nodes / 2))};
    }
    problem.y_target = Eigen::VectorXd::Constant(problem.outputs(), 0.5);
    problem.y_desired = Trajectory::constant(problem.y_target);
    return problem;
}

Eigen::VectorXd random_scales(Random& random, Eigen::Index size, double widest) {
    Eigen::VectorXd scales(size);
    for (double& scale : scales) scale = std::exp2(std::round(random.uniform(-widest, widest)));
    return scales;
}

Problem with_scaled_states(Problem problem, const Eigen::VectorXd& scales) {
    const Eigen::VectorXd inverse = scales.cwiseInverse();
    // The equations are scaled so that the mass matrix stays symmetric, or the identity.
    const Eigen::VectorXd& rows = problem.mass.size() > 0 ? inverse : scales;
    const auto scaled = [](const Eigen::VectorXd& left, const Eigen::MatrixXd& matrix, const Eigen::VectorXd& right) {
        return SparseMatrix(Eigen::MatrixXd(left.asDiagonal() * matrix * right.asDiagonal()).sparseView());
    };
    if (problem.k.size() > 0) problem.k = scaled(rows, problem.k, inverse);
    if (problem.mass.size() > 0) problem.mass = scaled(rows, problem.mass, inverse);
    problem.control = scaled(rows, problem.control, Eigen::VectorXd::Ones(problem.controls()));
    problem.observation = scaled(Eigen::VectorXd::Ones(problem.outputs()), problem.observation, inverse);
    problem.y_init.array() *= scales.array();
    if (!problem.source.times.empty()) problem.source.values.array().colwise() *= rows.array();
    if (const auto given = problem.dynamics) {
        const Eigen::VectorXd row_scales = rows;
        problem.dynamics = {[=](const Eigen::VectorXd& y) -> Eigen::VectorXd {
                                return row_scales.cwiseProduct(given->g(inverse.cwiseProduct(y)));
                            },
                            [=](const Eigen::VectorXd& y) {
                                return scaled(row_scales, given->jacobian(inverse.cwiseProduct(y)), inverse);
                            }};
    }
    return problem;
}

DenseMaps probed_maps(IntervalSolver& solver, Eigen::Index size) {
    const Eigen::MatrixXcd map = Eigen::MatrixXd(dense_matrix_of(solver, size));
    return {map.topLeftCorner(size, size), -map.topRightCorner(size, size), map.bottomRightCorner(size, size),
            map.bottomLeftCorner(size, size)};
}

double distance(const Solution& solution, const Solution& expected) {
    REQUIRE(solution.y.cols() == expected.y.cols());
    return ((solution.y - expected.y).norm() + (solution.lambda - expected.lambda).norm()) /
           (expected.y.norm() + expected.lambda.norm());
}

}  // namespace paraopt::testing
