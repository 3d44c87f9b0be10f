// The closure in the preconditioner.

#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solver.hpp"
#include "solver/outer/direction/coarse_solver.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

double steps_an_iteration(const Problem& problem, SolverSettings settings) {
    settings.guess.kind = Initial::random;
    settings.stop.max_iterations = 3;
    const SolveResult result = solve_once(problem, settings);
    return static_cast<double>(result.gmres_iterations()) / static_cast<double>(result.iterations());
}

}  // namespace

TEST_CASE("GMRES takes at most eight steps, however small gamma is") {
    for (const double gamma : {1.0, 1e-2, 1e-4, 1e-6, 1e-8}) {
        INFO("gamma ", gamma);
        for (const Objective objective : {Objective::terminal, Objective::combined})
            CHECK(steps_an_iteration(periodic_problem(heat, 10, {objective, gamma}), {}) <= 8);
        CHECK(steps_an_iteration(boundary_heat_problem(7, {Objective::terminal, gamma}), {}) <= 8);
    }
}

TEST_CASE("the paper's two algorithms leave the closure to GMRES") {
    const Problem problem = periodic_problem(heat, 10, {Objective::terminal, 1e-6});
    for (const Precond algorithm : {Precond::general, Precond::triangular})
        CHECK(steps_an_iteration(problem, {.preconditioner = {algorithm}}) > 10);
}

TEST_CASE("the coarse solve with the closure solves the coarse system") {
    int with_closure = 0;
    for (int sample = 0; sample < samples(20); ++sample) {
        Random random(1500 + sample);
        const ProblemShape shape = {random.pick({Objective::terminal, Objective::combined}), random.chance(0.5),
                                    random.chance(0.5), random.decades(-7, -5)};
        const Problem problem = random.chance(0.3) ? periodic_problem(random.pick({heat, advection_diffusion}), 7,
                                                                      {shape.objective, shape.gamma})
                                                   : random_problem(random, shape);
        const Propagator coarse = parse_propagator(random.pick({"ie:1", "ie:3", "ie-fdto:1", "radau2:1"}));
        SolverParts parts(problem, {.intervals = random.pick({1, 2, 7}), .coarse = coarse, .gmres = {1e-10}});
        parts.build();
        INFO("sample ", sample);
        with_closure += parts.plan.preconditioner.value.value().closure.value ? 1 : 0;
        const Iterate iterate(parts);
        CoarseSolver solver(parts);
        solver.update(iterate);
        IterationRecord record;
        States x = iterate.x;
        for (double& value : x.reshaped()) value = random.uniform(-1, 1);
        States ends;
        States f;
        parts.matching.evaluate(*parts.coarse, {.terms = Terms::linear}, x, ends, f);
        States right = f;
        States found = States::Zero(f.rows(), f.cols());
        CHECK(!solver.subtract(right, found, record).hit_limit);
        States image;
        parts.matching.evaluate(*parts.coarse, {.terms = Terms::linear}, found, ends, image);
        CHECK((f + image).norm() < 1e-7 * f.norm());
    }
    CHECK(with_closure > samples(20) / 2);
}

}  // namespace paraopt::testing
