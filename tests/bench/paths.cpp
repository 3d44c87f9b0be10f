// Runs one problem by the solver's own plan, or with one special path replaced by the general one.
//
//     bench_paths                       lists the paths
//     bench_paths PATH special|general  runs one, and prints the cost that it found

#include <iostream>

#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/built_in.hpp"
#include "solver/outer/run.hpp"

namespace paraopt {
namespace {

/// A special path, on a problem that suits it.
struct SpecialPath {
    std::string name;
    std::function<Problem()> problem;
    SolverSettings settings;
    std::function<void(SolvePlan&)> take_general;
};

auto blocks_of(BlockForm form) {
    return [form](SolvePlan& plan) {
        PreconditionerPlan& preconditioner = plan.preconditioner.value.value();
        preconditioner.blocks.value = form;
        preconditioner.is_rough = form == BlockForm::iterated;
        if (preconditioner.is_rough) plan.gmres.low_rank_capacity.value = 0;
    };
}

std::vector<SpecialPath> special_paths() {
    const auto periodic = [](PeriodicOperator k, std::int64_t grid) {
        return [=] { return periodic_problem(k, grid); };
    };
    const SolverSettings plate = {
        .intervals = 32, .fine = implicit_euler_fdto(20), .stop = {.rtol = 1e-8}, .outer = {Acceleration::krylov}};
    const Propagator radau = parse_propagator("radau2");
    const Propagator many_steps = parse_propagator("radau3:30");
    return {
        {"reduced_steps", [] { return boundary_heat_problem(32, {.gamma = 1e-3}); }, plate,
         [](SolvePlan& plan) { plan.fine.method.value = IntervalMethod::conjugate_gradients; }},
        {"rational_blocks", periodic(heat, 48), {.intervals = 32, .coarse = radau}, blocks_of(BlockForm::iterated)},
        {"gradient_blocks", periodic(advection_diffusion, 64), {.intervals = 32}, blocks_of(BlockForm::iterated)},
        {"block_sweep", [] { return boundary_heat_problem(64); }, plate,
         [](SolvePlan& plan) {
             plan.preconditioner.value.value().room = 0;
             blocks_of(BlockForm::iterated)(plan);
         }},
        {"sparse_blocks",
         periodic(advection_diffusion, 20),
         {.intervals = 16, .coarse = implicit_euler_fdto()},
         blocks_of(BlockForm::iterated)},
        {"dense_blocks",
         periodic(heat, 6),
         {.intervals = 64, .fine = exact(), .coarse = many_steps},
         blocks_of(BlockForm::iterated)},
        {"control_elimination",
         [] {
             Problem problem = boundary_heat_problem(24);
             const Eigen::VectorXd limit = Eigen::VectorXd::Constant(problem.controls(), 0.2);
             problem.bounds = {Trajectory::constant(-limit), Trajectory::constant(limit)};
             return problem;
         },
         plate, [](SolvePlan& plan) { plan.may_eliminate_controls = false; }},
        {"source_gmres",
         periodic(heat, 128),
         {.intervals = 64},
         [](SolvePlan& plan) { plan.gmres.low_rank_capacity.value = 0; }},
    };
}

}  // namespace
}  // namespace paraopt

int main(int argc, char** argv) {
    using namespace paraopt;
    const std::vector<std::string> words(argv + 1, argv + argc);
    for (const SpecialPath& path : special_paths()) {
        if (words.empty()) std::cout << path.name << '\n';
        if (words.size() != 2 || words[0] != path.name) continue;
        SolverParts parts(path.problem(), path.settings);
        if (words[1] == "general") path.take_general(parts.plan);
        parts.build();
        const SolveResult result = run_solver(parts);
        std::cout << result.cost.value() << '\n';
        return result.converged() ? 0 : 1;
    }
    return words.empty() ? 0 : 2;
}
