#include "solver/outer/run.hpp"

#include <utility>

#include "solver/outer/outer_loop.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {

std::unique_ptr<SolverParts> set_up(const Problem& problem, const SolverSettings& settings, Purpose purpose) {
    const ThreadLimit threads(threads_for(problem, settings));
    double seconds = 0;
    auto parts = timed(seconds, [&] { return std::make_unique<SolverParts>(problem, settings, purpose); });
    timed(seconds, [&] { parts->build(); });
    parts->timings = {.setup = seconds, .total = seconds};
    return parts;
}

SolveResult run_solver(SolverParts& parts, const std::optional<Solution>& warm_start) {
    const ThreadLimit threads(threads_for(parts.balanced.given(), parts.settings));
    parts.forget_runs();
    SolveResult result = timed(parts.timings.total, [&] { return run_outer_loop(parts, warm_start); });
    result.timings = std::exchange(parts.timings, {});
    result.factorisations = parts.system.log->take_factorisations();
    result.warnings = std::exchange(parts.warnings, {});
    return result;
}

SolverSettings settings_for_inner_run(const SolverSettings& settings) {
    SolverSettings inner = settings;
    inner.guess = {};
    inner.every_step = false;
    inner.process.on_iteration = {};
    inner.process.on_plan = {};
    return inner;
}

}  // namespace paraopt
