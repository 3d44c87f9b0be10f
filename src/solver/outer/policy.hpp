#pragma once

// What follows what in a run. policy.cpp has the table.

#include <climits>

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// f is the residual of the matching conditions, A is its Jacobian, and Ã is that with the coarse propagator.
enum class DirectionKind {
    paraopt,        ///< −Ã⁻¹·f
    krylov,         ///< one step of flexible GMRES on a linear problem
    newton_krylov,  ///< −A⁻¹·f to three digits, by flexible GMRES
    active_set,     ///< the same while some controls are held on their bounds
    refinement,     ///< −A⁻¹·f, as accurately as the estimate of the error solves for it
};

/// How much of a direction is taken.
enum class WayKind {
    full,
    guarded,       ///< in full, but a run of plain ParaOpt stands by
    backtracking,  ///< halved until the residual falls
    dual_search,   ///< as far as lowers the dual of a linear problem with bounds
};

/// When a step is good enough for backtracking: it must lower the residual by `decrease` times its length.
struct Damping {
    int most_halvings = 0;
    double decrease = 0;
};

/// When the steps of a stage run out. They also do if one cannot be taken at all.
struct Patience {
    Damping damping = {};
    int most_steps = INT_MAX;
    int trusted_steps = 0;        ///< the first so many need only a finite residual
    double idle_rate = HUGE_VAL;  ///< a step that leaves more of the residual is idle
    int most_idle = 1;            ///< in a row
    double short_share = 0;       ///< a step of which less was taken is short, and the second such step is the last
};

/// The way of a continuation from an easy problem to the true one. Its distances and strides are in decades of γ, or in
/// shares of g.
struct ContinuationPath {
    bool is_in_gamma;
    double first_distance;  ///< of the easy problem; while that is not solved, it moves this much further away
    double most_distance;
    double first_stride;
    double longest_stride;
    double shortest_stride;
    Patience later;            ///< of each problem after the easy one
    int spare_iterations = 0;  ///< that it leaves for the stages after it
    /// On the way, a residual of this share of the iterate will do. With a small γ, only the run's own tolerance does.
    double accuracy = 0;
};

/// What a stage is for. It is passed over otherwise.
enum class Need {
    always,
    large_residual,
    hidden_error,  ///< the residual has met its test, but the estimate of the error has not
};

/// Steps of one kind, which go on until they run out.
struct Stage {
    DirectionKind direction;
    WayKind way;
    /// If empty, the steps never run out, and the verdict watches their residuals instead.
    std::optional<Patience> patience = {};
    Need need = Need::always;
    std::optional<ContinuationPath> path = {};
    bool starts_from_single_steps = false;
    std::string_view name = {};  ///< for the report, if a run falls back to this stage
};

/// The stages of a run, in their order.
[[nodiscard]] std::vector<Stage> policy_for(const SolverParts& parts);

}  // namespace paraopt
