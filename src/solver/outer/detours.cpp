#include "solver/outer/detours.hpp"

#include "solver/outer/run.hpp"

namespace paraopt {

std::optional<Detour> by_single_steps(const SolverParts& parts) {
    constexpr double most_values = 2e6;
    const auto& fine = std::get<Propagator>(parts.settings.fine);
    SolverSettings split = settings_for_inner_run(parts.settings);
    split.intervals *= fine.steps;
    if (fine.steps == 1 || static_cast<double>(split.intervals * parts.system.size) > most_values) return std::nullopt;
    split.fine = split.coarse = fine.with_steps(1);
    split.coarse_jacobian = CoarseJacobian::nonlinear;
    const SolveResult found = run_solver(*set_up(parts.balanced.given(), split, Purpose::guess));
    if (!found.converged()) return std::nullopt;
    return Detour{whole_solution(found.solution, parts.communicator),
                  {.gmres_iterations = found.gmres_iterations(), .step = StepKind::single_steps}};
}

std::optional<Detour> by_larger_gamma(const SolverParts& parts) {
    constexpr double longest_stride = 1;  // in decades of γ
    constexpr double shortest_stride = 0.03;
    constexpr double most_decades = 8;
    constexpr std::int64_t most_iterations = 25;  // of one run; a shorter stride is then the faster way
    if (!parts.system.bounds || parts.purpose == Purpose::guess) return std::nullopt;
    SolverSettings settings = settings_for_inner_run(parts.settings);
    settings.stop = {.max_iterations = most_iterations};
    settings.outer.accelerate = Acceleration::krylov;
    settings.every_step = true;
    std::optional<Solution> reached;
    IterationRecord record = {.step = StepKind::larger_gamma};
    const auto reaches = [&](double decades) {
        Problem problem = parts.balanced.given();
        problem.gamma *= std::pow(10.0, decades);
        const SolveResult found = run_solver(*set_up(problem, settings, Purpose::guess), reached);
        record.gmres_iterations += found.gmres_iterations();
        if (found.converged()) reached = whole_solution(found.solution, parts.communicator);
        return found.converged();
    };
    double decades = 2 * longest_stride;
    while (decades <= most_decades && !reaches(decades)) decades += 2 * longest_stride;
    if (!reached) return std::nullopt;
    for (double stride = longest_stride; decades > 0;) {
        const double next = std::max(decades - stride, 0.0);
        const bool has_reached = reaches(next);
        stride = has_reached ? std::min(2 * stride, longest_stride) : (decades - next) / 3;
        if (has_reached) decades = next;
        if (stride < shortest_stride && !has_reached) return std::nullopt;
    }
    return Detour{std::move(*reached), record};
}

}  // namespace paraopt
