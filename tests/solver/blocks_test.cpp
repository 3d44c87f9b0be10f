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
        if (run.parts.preconditioner) CHECK(distance_to_blocks(run, BlockForm::iterated, random) < 1e-5);
    }
}

TEST_CASE("blocks are iterated where their factors would be large, unless direct is asked for") {
    SolveOptions options = {.intervals = 32, .coarse = parse_propagator("radau3")};
    CHECK(block_form(periodic_problem(advection_diffusion, 18), {.intervals = 32}) == BlockForm::sparse);
    const Problem problem = periodic_problem(advection_diffusion, 48);
    CHECK(block_form(problem, options) == BlockForm::iterated);
    options.block_solver = BlockMethod::direct;
    CHECK(block_form(problem, options) == BlockForm::sparse);
}

}  // namespace paraopt::testing
