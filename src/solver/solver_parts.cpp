#include "solver/solver_parts.hpp"
#include "solver/nonlinear/nonlinear_solver.hpp"

namespace paraopt {

std::unique_ptr<IntervalSolver> make_interval_solver(const OptimalitySystem& system, const IntervalPlan& plan,
                                                     const std::variant<Propagator, BlackBox>& choice) {
    switch (plan.method.value) {
        case IntervalMethod::users_callables:
            return make_black_box_solver(std::get<BlackBox>(choice), system.size);
        case IntervalMethod::newton:
            return std::make_unique<NonlinearSolver>(system, std::get<Propagator>(choice), plan.has_fallback);
        case IntervalMethod::dense_exponential:
            return make_exact_solver(system);
        default:
            return make_stepping_solver(system, std::get<Propagator>(choice), plan);
    }
}

SolverParts::SolverParts(const Problem& problem, const SolveOptions& given, Communicator& ranks, Timings& seconds,
                         Purpose aim)
    : options(given),
      communicator(ranks),
      timings(seconds),
      purpose(aim),
      balanced(problem, units_for(problem, options)),
      system(balanced.inner(), options.intervals, setting_for(options)),
      plan(make_plan(system, options)),
      matching(system, communicator) {
    if (options.on_plan) options.on_plan(plan.explained(balanced.units()));
    const auto make_one = [&](Index which) {
        if (which == 0) fine = make_interval_solver(system, plan.fine, options.fine);
        if (which == 1) coarse = make_interval_solver(system, plan.coarse, options.coarse);
    };
    // A sparse factorisation uses one thread, so the two go side by side. A dense one wants them all.
    if (system.size > max_exact_size) {
        parallel_for(2, make_one);
    } else {
        make_one(0);
        make_one(1);
    }
    if (!plan.projection.value && plan.coarse.method.value != IntervalMethod::newton) make_preconditioner();
}

void SolverParts::make_preconditioner() {
    if (const auto& chosen = plan.preconditioner.value; chosen && !preconditioner)
        preconditioner = std::make_shared<Preconditioner>(system, *chosen, options, *coarse, communicator);
}

}  // namespace paraopt
