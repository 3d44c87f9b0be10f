#include "solver/run.hpp"

#include "solver/outer/outer_loop.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {

SolveResult run_solver(const Problem& problem, const SolveOptions& options, Purpose purpose) {
    Communicator alone;
    Communicator& ranks = options.communicator != nullptr ? *options.communicator : alone;
    const ThreadLimit threads(threads_for(problem, options));
    SolveResult result;
    Timings& timings = result.timings;
    timed(timings.total, [&] {
        auto parts = timed(timings.setup, [&] { return SolverParts(problem, options, ranks, timings, purpose); });
        run_outer_loop(parts, result);
    });
    return result;
}

SolveOptions options_for_inner_run(const SolveOptions& options) {
    SolveOptions inner = options;
    inner.initial = Initial::zero;
    inner.warm_start.reset();
    inner.every_step = false;
    inner.on_iteration = {};
    inner.on_plan = {};
    return inner;
}

}  // namespace paraopt
