#pragma once

#include "solver/outer/direction/coarse_solver.hpp"
#include "solver/outer/policy.hpp"

namespace paraopt {

/// What the parts of the driver share.
struct Run {
    SolverParts& parts;
    Iterate& iterate;
    CoarseSolver& coarse;
    const SolveResult& result;  ///< the history so far, and the residual `tol` to aim at

    [[nodiscard]] std::int64_t iterations_left() const {
        return parts.settings.stop.max_iterations - result.iterations();
    }
};

/// One step of the outer iteration. A direction proposes it, and the way that it is taken fills in the rest.
struct Step {
    IterationRecord record = {};
    double expected = 0;      ///< the residual that the whole step should leave
    bool is_pending = false;  ///< x has not moved yet, and the record has the residual that it would have
    bool is_idle = false;     ///< it has lowered the residual too little
    // With bounds:
    bool is_steady = true;    ///< the active set may well be the final one
    bool is_settled = false;  ///< it has hardly changed in a full step
};

/// Adds a whole step to the iterate's x, and leaves its f undefined. `goal` is the residual that the run is to reach,
/// and `last` is the step before, if this direction took it.
using Direction = std::function<Step(double goal, const std::optional<Step>& last)>;

[[nodiscard]] Direction make_direction(const Run& run, const Stage& stage);

}  // namespace paraopt
