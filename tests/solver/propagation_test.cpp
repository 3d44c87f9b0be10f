#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/propagator/coefficients.hpp"
#include "solver/algebra/linear_system.hpp"
#include "solver/propagation/stepping/interval_equations.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

std::vector<Propagator> all_methods(std::int64_t steps) {
    std::vector<Propagator> methods = {theta_method(0.75, steps), theta_method(0.25, steps)};
    for (const auto& entry : catalogue()) methods.push_back({entry.name, entry.scheme, entry.order == 0 ? 1 : steps});
    return methods;
}

}  // namespace

TEST_CASE("on a normal K, each interval solver has the coefficients of the analysis") {
    const std::complex sigma(1.3, 0.8);
    const Eigen::Vector2cd mode(1, std::complex(0.0, 1.0));
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const double gamma : {4.0, 0.01, 1e-5}) {
            Problem problem = {objective,
                               Eigen::Matrix2d{{1.3, 0.8}, {-0.8, 1.3}}.sparseView(),
                               {},
                               {},
                               gamma,
                               2,
                               Eigen::Vector2d(1, 1)};
            problem.y_desired = Trajectory::constant(problem.y_init);
            for (const Propagator& method : all_methods(3)) {
                INFO(method.name(), " ", gamma);
                const DenseMaps maps = probed_maps(*TestRun(problem, {.intervals = 2, .fine = method}).parts.fine, 2);
                const auto expected = coefficients(objective, method, sigma, scaled_gamma(objective, gamma, 1));
                const double tolerance = 1e-11 * (1 + std::abs(expected.psi_p));
                CHECK((maps.phi_p * mode - expected.phi_p * mode).norm() < tolerance);
                CHECK((maps.psi_p * mode - expected.psi_p * mode).norm() < tolerance);
                CHECK((maps.phi_q * mode - expected.phi_q * mode).norm() < tolerance);
                CHECK((maps.psi_q * mode - expected.psi_q * mode).norm() < tolerance);
            }
        }
    }
}

TEST_CASE("the sparse explicit form is the propagator") {
    Random random(11);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective, false, true});
        for (const Propagator& method : all_methods(2)) {
            if (method == exact()) continue;
            INFO(method.name());
            const TestRun run(problem, {.coarse = method, .precond = Precond::none});
            const ExplicitForm form = sparse_explicit_form(run.parts.system, method.scheme, {run.parts.system, method});
            const DenseMaps maps = probed_maps(*run.parts.coarse, 4);
            Eigen::MatrixXcd expected(8, 8);
            expected << maps.phi_p, -maps.psi_p, maps.psi_q, maps.phi_q;
            const Eigen::MatrixXcd inner = dense_solve(Eigen::MatrixXd(form.equations), Eigen::MatrixXd(form.input));
            CHECK((Eigen::MatrixXd(form.output) * inner - expected).norm() < 1e-12);
        }
    }
}

TEST_CASE("each method's solution converges to the exact one at its order") {
    Random random(12);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective, false, true});
        const auto solution = [&](const Propagator& fine) {
            const auto result = solve(problem, {.intervals = 3, .fine = fine, .coarse = exact(), .tol = 1e-13});
            REQUIRE(result.converged());
            return result.solution;
        };
        const Solution truth = solution(exact());
        for (const auto& entry : catalogue()) {
            if (entry.order == 0) continue;
            INFO(entry.name);
            const std::int64_t steps = entry.order > 2 ? 8 : 32;
            const double ratio = distance(solution({entry.name, entry.scheme, steps}), truth) /
                                 distance(solution({entry.name, entry.scheme, 2 * steps}), truth);
            CHECK(std::abs(std::log2(ratio) - entry.order) < 0.2);
        }
    }
}

TEST_CASE("exact keeps the slow mode of a stiff K") {
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        Problem problem = {
            objective, Eigen::Matrix2d{{0.5, 0}, {0, 1e12}}.sparseView(), {}, {}, 1, 2, Eigen::Vector2d(1, 1)};
        problem.y_desired = Trajectory::constant(problem.y_init);
        const DenseMaps maps = probed_maps(*TestRun(problem, {.intervals = 2, .fine = exact()}).parts.fine, 2);
        CHECK_CLOSE(maps.phi_p(0, 0).real(), coefficients(objective, exact(), 0.5, 1).phi_p, 1e-13);
        CHECK_CLOSE(maps.psi_p(1, 1).real(), coefficients(objective, exact(), 1e12, 1).psi_p, 1e-13);
    }
}

TEST_CASE("the nodes inside the intervals are the interfaces of a finer split") {
    Random random(13);
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        const Problem problem = random_problem(random, {objective});
        for (const char* name : {"ie", "ie-fdto", "trap", "radau2"}) {
            INFO(name);
            const Propagator method = parse_propagator(name);
            const auto every_step =
                solve(problem, {.intervals = 10, .fine = method.with_steps(3), .tol = 1e-12, .every_step = true});
            const auto finer = solve(problem, {.intervals = 30, .fine = method, .tol = 1e-12});
            CHECK(distance(every_step.solution, finer.solution) < 1e-10);
            CHECK(every_step.solution.times == finer.solution.times);
        }
    }
}

TEST_CASE("a system that needs pivoting gets it, and a singular one is refused") {
    const auto system_of = [](const SparseMatrix& matrix) {
        return LinearSystem<double>(std::make_shared<LduPattern>(matrix), {{1, &matrix}}, Symmetry::general,
                                    "the test matrix");
    };
    const auto system = system_of(Eigen::Matrix2d{{1e-18, 1}, {2, 1}}.sparseView(0, 0));
    Pack x = {Lanes::all(3), Lanes::all(5)};
    system.solve(x.data());
    CHECK(system.pivots());
    CHECK_CLOSE(x[0][7], 1, 1e-14);
    CHECK_FAILS_WITH(system_of(Eigen::Matrix2d{{0.1, 0.3}, {0.2, 0.6}}.sparseView()), "the test matrix is singular");
}

}  // namespace paraopt::testing
