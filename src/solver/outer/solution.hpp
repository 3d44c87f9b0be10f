#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// What the fine propagator makes of the unknowns at the interfaces, in the user's units. A rank keeps the times from
/// the start of each of its intervals, and the last rank keeps T too.
struct Trace {
    Solution solution;
    std::optional<double> cost;
    Index steps = 1;             ///< the times of the solution in each interval
    double values_at_bound = 0;  ///< of the controls, on this rank
};

struct TraceRequest {
    bool every_step = false;
    /// The outputs of the last fine sweep, if that was at the same unknowns. They can spare most of another.
    std::optional<States> outputs = {};
};

/// Whether the values inside the intervals cost far less than the run.
[[nodiscard]] bool can_afford_every_step(const SolverParts& parts);

[[nodiscard]] Trace trace_of(SolverParts& parts, const States& x, TraceRequest request);

/// Fills in the result's solution, its norms and its cost, from the unknowns x and the fine `outputs` at x.
void collect_solution(SolverParts& parts, const States& x, States outputs, SolveResult& result);

}  // namespace paraopt
