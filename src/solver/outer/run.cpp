#include "solver/outer/run.hpp"

#include <utility>

#include "solver/outer/report.hpp"
#include "solver/outer/second_look.hpp"
#include "solver/outer/tiny_data.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {

std::unique_ptr<SolverParts> set_up(const Problem& problem, const SolverSettings& settings, Purpose purpose,
                                    const std::optional<SystemSetup>& setup) {
    const ThreadLimit threads(threads_for(problem, settings));
    double seconds = 0;
    auto parts = timed(seconds, [&] { return std::make_unique<SolverParts>(problem, settings, purpose, setup); });
    timed(seconds, [&] { parts->build(); });
    parts->timings = {{.setup = seconds, .total = seconds}};
    return parts;
}

SolveResult run_solver(SolverParts& parts, const std::optional<Solution>& warm_start, const Abandon& abandon) {
    const ThreadLimit threads(threads_for(parts.balanced.given(), parts.settings));
    const auto run = [&](const std::optional<Solution>& start) {
        const bool gets_second_look = parts.system.model && parts.purpose != Purpose::guess;
        return gets_second_look ? run_with_second_look(parts, start) : run_outer_loop(parts, start, abandon).result;
    };
    SolveResult result = timed(parts.timings.total, [&] { return run_clear_of_underflow(parts, warm_start, run); });
    result.timings = parts.timings;
    result.method_timings = std::exchange(parts.timings, {});
    result.solved_by = methods_in(result.history);
    result.fine_sweeps = std::exchange(parts.fine_sweeps, 0);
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
