// The fast ways to the blocks of P(α), on grids that are large enough for the plan to choose them.

#include "paraopt/propagator/catalogue.hpp"

#include <numbers>
#include "solver/coarse/fourier.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

BlockForm block_form(const Problem& problem, const SolveOptions& options) {
    return SolverParts(problem, settings_of(options)).plan.preconditioner.value.value().blocks.value;
}

/// ‖P(α)⁻¹x − P(α)⁻¹x‖/‖P(α)⁻¹x‖ for a random x, by the run's own blocks and by those of this form.
double distance_to_blocks(TestRun& run, BlockForm form, Random& random) {
    PreconditionerPlan plan = run.parts.plan.preconditioner.value.value();
    plan.blocks.value = form;
    Preconditioner other(run.parts.system, plan, run.parts.settings.gmres, *run.parts.coarse, run.parts.alone);
    States expected = States::NullaryExpr(2 * run.parts.system.size, run.parts.system.interfaces,
                                          [&] { return random.uniform(-1, 1); });
    States found = expected;
    run.parts.preconditioner->apply(expected, run.parts.timings);
    other.apply(found, run.parts.timings);
    return (found - expected).norm() / expected.norm();
}

}  // namespace

TEST_CASE("the Fourier transform is the plain sum, also at lengths with large prime factors") {
    Random random(4);
    for (const Index length : {1, 12, 31, 127, 17 * 19}) {
        const Fourier fourier(length, Fourier::Direction::forward);
        Eigen::VectorXcd in(fourier.buffer_size());
        for (Complex& value : in) value = {random.uniform(-1, 1), random.uniform(-1, 1)};
        const Eigen::VectorXcd x = in;
        Eigen::VectorXcd out(in.size());
        fourier.transform(in, out);
        for (Index k = 0; k < length; ++k) {
            const double angle = -2 * std::numbers::pi / static_cast<double>(length);
            Complex sum = 0;
            for (Index l = 0; l < length; ++l)
                sum += x[l] * std::polar(1.0, angle * static_cast<double>(k * l % length));
            CHECK(std::abs(out[k] - sum) < 1e-12);
        }
    }
}

TEST_CASE("with a symmetric K, the blocks of any method are shifts of K, and equal the dense ones") {
    Random random(5);
    const Tableau inconsistent = {{{{0.4}, {-0.3}}, {{0.6}, {0.35}}}, {{0.55}, {0.43}}};
    for (const auto objective : {Objective::tracking, Objective::terminal}) {
        for (const Propagator& coarse :
             {implicit_euler(), implicit_euler(4), implicit_euler_fdto(2), theta_method(0.6, 3),
              parse_propagator("sdirk2:2"), parse_propagator("lobatto3c2"), parse_propagator("gauss2"),
              parse_propagator("radau3"), runge_kutta(inconsistent)}) {
            INFO(coarse.name());
            TestRun run(periodic_problem(heat, 6, {objective}), {.intervals = 9, .coarse = coarse});
            CHECK(run.parts.plan.preconditioner.value.value().blocks.value == BlockForm::rational);
            CHECK(distance_to_blocks(run, BlockForm::dense, random) < 1e-8);
        }
    }
}

TEST_CASE("property: iterated blocks equal the factorised ones, for any method, B, C and weights") {
    Random random(6);
    for (int sample = 0; sample < samples(80); ++sample) {
        const Problem problem = random_weighted_problem(random);
        const Propagator coarse = random.method(random.pick({1, 1, 2}));
        INFO(sample, " ", coarse.name());
        TestRun run(problem, {.intervals = random.pick({4, 9}),
                              .coarse = coarse,
                              .precond = Precond::general,
                              .block_solver = BlockMethod::direct});
        if (!run.parts.preconditioner) continue;
        run.parts.plan.preconditioner.value.value().room = random.pick({0.0, 1.0});
        CHECK(distance_to_blocks(run, BlockForm::iterated, random) < 1e-5);
    }
}

TEST_CASE("conjugate gradients give the factorised blocks, whether or not the low frequencies have their own factors") {
    Random random(7);
    for (const std::int64_t steps : {1, 2}) {
        TestRun run(periodic_problem(advection_diffusion, 8),
                    {.intervals = 21, .coarse = implicit_euler(steps), .block_solver = BlockMethod::direct});
        for (const double room : {0.0, 0.4, 1.0}) {
            run.parts.plan.preconditioner.value.value().room = room;
            CHECK(distance_to_blocks(run, BlockForm::gradient, random) < 1e-5);
        }
    }
}

TEST_CASE("a wave keeps the GMRES steps of exact blocks, with few controls and with many") {
    constexpr Index masses = 34;
    Eigen::MatrixXd k = Eigen::MatrixXd::Zero(2 * masses, 2 * masses);
    k.topRightCorner(masses, masses).diagonal() = Eigen::VectorXd::LinSpaced(masses, 1, 60);
    k -= k.transpose().eval();
    k.diagonal().setConstant(0.05);
    for (const Index controls : {Index{2}, 2 * masses}) {
        const Problem problem = {
            .k = k.sparseView(),
            .y_init = Eigen::VectorXd::Ones(2 * masses),
            .y_desired = Trajectory::constant(Eigen::VectorXd::Zero(2 * masses)),
            .control = (Eigen::MatrixXd::Identity(2 * masses, controls).array() + 0.01).matrix().sparseView()};
        SolveOptions options = {.intervals = 8, .coarse = parse_propagator("gauss2"), .max_iterations = 1};
        options.block_solver = BlockMethod::direct;
        const auto exact_steps = static_cast<double>(solve(problem, options).gmres_iterations());
        options.block_solver = BlockMethod::iterative;
        CHECK(static_cast<double>(solve(problem, options).gmres_iterations()) <= 1.3 * exact_steps + 2);
    }
}

TEST_CASE("blocks are iterated where their factors would be large, unless direct is asked for") {
    SolveOptions options = {.intervals = 32, .coarse = parse_propagator("radau3")};
    CHECK(block_form(periodic_problem(advection_diffusion, 18), {.intervals = 16}) == BlockForm::sparse);
    const Problem problem = periodic_problem(advection_diffusion, 48);
    CHECK(block_form(problem, options) == BlockForm::iterated);
    CHECK(block_form(problem, {.intervals = 32}) == BlockForm::gradient);
    options.block_solver = BlockMethod::direct;
    CHECK(block_form(problem, options) == BlockForm::sparse);
}

}  // namespace paraopt::testing
