// Non-linear intervals with any stepping method.

#include "paraopt/propagator/catalogue.hpp"
#include "solver/problem/weights.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

/// The optimality conditions of a Runge–Kutta method over the whole horizon, as Hager (2000) gives them. The columns
/// of the unknowns are y above λ at each node, and then the slopes of both at each stage of each step.
struct WholeRungeKutta {
    const Problem& problem;
    const Tableau& tableau;
    Eigen::Index steps;

    [[nodiscard]] Eigen::MatrixXd residual(const Eigen::MatrixXd& x) const {
        using Eigen::VectorXd;
        const Eigen::Index m = problem.size();
        const auto s = static_cast<Eigen::Index>(tableau.stages());
        const double tau = problem.horizon / static_cast<double>(steps);
        const Eigen::MatrixXd b_matrix = problem.control;
        const Eigen::MatrixXd c_matrix = problem.observation;
        const Eigen::MatrixXd mass = mass_or_identity(problem).entries();
        const bool tracking = has_running_cost(problem.objective);
        Eigen::MatrixXd f = x;
        f.col(0).head(m) -= problem.y_init;
        f.col(steps).tail(m) = mass.transpose() * x.col(steps).tail(m);
        if (has_terminal_cost(problem.objective))
            f.col(steps).tail(m) -= c_matrix.transpose() * (c_matrix * x.col(steps).head(m) - problem.y_target);
        for (Eigen::Index j = 0; j < steps; ++j) {
            const auto slopes = x.middleCols(steps + 1 + j * s, s);
            f.col(j + 1).head(m) -= x.col(j).head(m);
            f.col(j).tail(m) -= x.col(j + 1).tail(m);
            for (Eigen::Index i = 0; i < s; ++i) {
                const double b = tableau.b[i].value();
                f.col(j + 1).head(m) -= tau * b * slopes.col(i).head(m);
                f.col(j).tail(m) -= tau * b * slopes.col(i).tail(m);
                VectorXd y = x.col(j).head(m);
                VectorXd lambda = x.col(j + 1).tail(m);
                double t = tau * static_cast<double>(j);
                for (Eigen::Index k = 0; k < s; ++k) {
                    t += tau * tableau.a[i][k].value();
                    y += tau * tableau.a[i][k].value() * slopes.col(k).head(m);
                    lambda += tau * tableau.b[k].value() * tableau.a[k][i].value() / b * slopes.col(k).tail(m);
                }
                auto own = f.col(steps + 1 + j * s + i);
                own << mass * slopes.col(i).head(m), mass.transpose() * slopes.col(i).tail(m);
                own.head(m) -=
                    problem.dynamics->g_at(t, y) - b_matrix * (b_matrix.transpose() * lambda) / problem.gamma;
                if (!problem.source.times.empty()) own.head(m) -= problem.source.at(t);
                own.tail(m) -= problem.dynamics->jacobian_at(t, y).transpose() * lambda;
                if (tracking) own.tail(m) -= c_matrix.transpose() * (c_matrix * y - problem.y_desired.at(t));
            }
        }
        return f;
    }

    /// By Newton's method, with a Jacobian by differences.
    [[nodiscard]] Solution solution() const {
        const Eigen::Index m = problem.size();
        Eigen::MatrixXd x = Eigen::MatrixXd::Zero(2 * m, steps + 1 + steps * std::ssize(tableau.b));
        for (int iteration = 0; residual(x).norm() > 1e-12 * (1 + x.norm()); ++iteration) {
            REQUIRE(iteration < 20);
            const Eigen::MatrixXd f = residual(x);
            Eigen::MatrixXd jacobian(x.size(), x.size());
            for (Eigen::Index i = 0; i < x.size(); ++i) {
                Eigen::MatrixXd moved = x;
                moved(i) += 1e-6;
                jacobian.col(i) = (residual(moved) - f).reshaped() / 1e-6;
            }
            x.reshaped() -= dense_solve(jacobian, Eigen::VectorXd(f.reshaped())).real();
        }
        return {{}, x.topLeftCorner(m, steps + 1), x.bottomLeftCorner(m, steps + 1)};
    }
};

/// Makes g and its Jacobian swell and shrink in time.
Problem with_seasons(Problem problem) {
    const Dynamics given = problem.dynamics.value();
    const auto season = [](double t) { return 1 + std::sin(2 * t) / 2; };
    problem.dynamics = {
        .g_at = [=](double t, const Eigen::VectorXd& y) -> Eigen::VectorXd { return season(t) * given.g(y); },
        .jacobian_at = [=](double t, const Eigen::VectorXd& y) -> SparseMatrix {
            return season(t) * given.jacobian(y);
        }};
    return problem;
}

}  // namespace

TEST_CASE("property: a non-linear run solves the whole discrete system, with or without a Jacobian, in any units") {
    Random random(71);
    for (int sample = 0; sample < samples(16); ++sample) {
        Problem steady = random_nonlinear_system(random, {random.any_objective(), false, false, random.decades(-1, 0)});
        const Eigen::Index size = steady.size();
        if (random.chance(0.5)) {
            Eigen::MatrixXd mass = Eigen::MatrixXd::Identity(size, size);
            for (double& entry : mass.reshaped()) entry += random.uniform(-0.2, 0.2);
            steady.mass = (random.chance(0.5) ? mass : Eigen::MatrixXd(mass * mass.transpose())).sparseView();
        }
        const Problem problem = with_seasons(steady);
        const Propagator method =
            parse_propagator(random.pick({"midpoint:2", "gauss2:2", "sdirk2:2", "lobatto3c2:2", "radau3:2"}));
        const Eigen::VectorXd scales = random_scales(random, size, sample % 2 == 0 ? 0 : 20);
        Problem given = with_seasons(with_scaled_states(steady, scales));
        const bool has_jacobian = random.chance(0.5);
        if (!has_jacobian) given.dynamics->jacobian_at = {};
        INFO(sample, " ", method.name(), " ", has_jacobian, " ", steady.mass.size());
        const SolveResult result = solve_once(
            given,
            {.intervals = 2, .fine = method, .stop = {.rtol = has_jacobian ? 1e-11 : 1e-10}, .every_step = true});
        CHECK(result.warnings.empty());
        REQUIRE(result.converged());
        const Eigen::VectorXd of_rows = steady.mass.size() > 0 ? Eigen::VectorXd(scales.cwiseInverse()) : scales;
        const Solution found = {
            {}, scales.cwiseInverse().asDiagonal() * result.solution.y, of_rows.asDiagonal() * result.solution.lambda};
        CHECK(distance(found, WholeRungeKutta{problem, std::get<Tableau>(method.scheme), 4}.solution()) < 1e-8);
    }
}

TEST_CASE(
    "on a non-linear problem that depends on time, each method converges at its order, and serves as the coarse one") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = with_seasons(lotka_volterra_problem({objective, 0.5}));
        const auto solution = [&](const Propagator& fine) {
            const auto result = solve_once(
                problem, {.intervals = 3, .fine = fine, .coarse = fine.with_steps(2), .stop = {.tol = 1e-13}});
            REQUIRE(result.converged());
            return result.solution;
        };
        const Solution truth = solution(parse_propagator("radau3:100"));
        for (const auto& entry : catalogue()) {
            if (entry.order == 0) continue;
            INFO(entry.name);
            const std::int64_t steps = entry.order > 2 ? 6 : 24;
            const double ratio = distance(solution({entry.name, entry.scheme, steps}), truth) /
                                 distance(solution({entry.name, entry.scheme, 2 * steps}), truth);
            CHECK(std::abs(std::log2(ratio) - entry.order) < 0.2);
        }
    }
}

TEST_CASE("sweeps solve the stiff intervals of any implicit method, and with a linear g they give the linear answer") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem linear = boundary_heat_problem(6, {objective});
        Problem problem = linear;
        problem.k = SparseMatrix();
        problem.dynamics = {[&](const Eigen::VectorXd& y) -> Eigen::VectorXd { return -linear.k * y; },
                            [&](const Eigen::VectorXd&) -> SparseMatrix { return -linear.k; }};
        for (const char* name : {"theta=0.7:2", "sdirk2:2", "gauss2:2", "radau3:2"}) {
            INFO(name);
            const SolverSettings settings = {.intervals = 3,
                                             .fine = parse_propagator(name),
                                             .coarse = parse_propagator("radau2"),
                                             .coarse_jacobian = CoarseJacobian::nonlinear,
                                             .stop = {.rtol = 1e-11},
                                             .outer = {Acceleration::krylov},
                                             .every_step = true};
            const SolveResult expected = solve_once(linear, settings);
            const SolveResult found = solve_once(problem, settings);
            CHECK(distance(found.solution, expected.solution) < 1e-8);
            CHECK_CLOSE(found.cost.value(), expected.cost.value(), 1e-8);
            CHECK(std::ranges::count(found.fallbacks, "non-linear intervals", &Decision::topic) == 0);
        }
    }
}

}  // namespace paraopt::testing
