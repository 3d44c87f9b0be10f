#pragma once

// Every choice that the solver makes for itself is made here, once, with its reason.

#include "paraopt/solver/solve.hpp"
#include "solver/optimality_system.hpp"
#include "solver/problem/units.hpp"

namespace paraopt {

template <class Value>
struct Chosen {
    Value value;
    std::string reason;
};

/// How a propagator solves one interval.
enum class IntervalMethod {
    users_callables,      ///< black_box_solver.cpp
    newton,               ///< nonlinear/newton_interval.cpp
    dense_exponential,    ///< exact_solver.cpp
    one_way_sweeps,       ///< one_way_steps.cpp
    conjugate_gradients,  ///< coupled_steps.cpp
    reduced,              ///< reduced_steps.cpp
};

struct IntervalPlan {
    Chosen<IntervalMethod> method;
    /// Whether one factorisation of all steps is small enough to take over where an iterative method fails.
    bool has_fallback = false;
};

/// How the block of each frequency of P(α) is solved.
enum class BlockForm {
    shifted,    ///< shifted_blocks.cpp
    rational,   ///< rational_blocks.cpp
    woodbury,   ///< woodbury_blocks.cpp
    iterated,   ///< iterated_blocks.cpp
    sparse,     ///< explicit_blocks.cpp, from the equations of one step
    dense,      ///< explicit_blocks.cpp, from the propagator's action on the unit vectors
    black_box,  ///< black_box_blocks.cpp
};

[[nodiscard]] std::string described(BlockForm form);

struct BlockPlan {
    Chosen<BlockForm> form;
    /// Whose steps the blocks are made of. Empty for the dense and the black-box form, which take whole intervals.
    std::optional<Propagator> stepped = {};
    bool stands_in = false;     ///< whether that is cheaper than the coarse propagator
    Index most_own_groups = 0;  ///< on one rank, of the iterated form
};

struct PreconditionerPlan {
    Chosen<Precond> algorithm;  ///< general or triangular
    Complex alpha;
    BlockPlan blocks;
};

struct ProjectionPlan {
    Eigen::MatrixXd loads;
    Index most_vectors;
};

struct SolvePlan {
    IntervalPlan fine;
    IntervalPlan coarse;
    Chosen<std::optional<PreconditionerPlan>> preconditioner;
    Chosen<Index> low_rank_capacity;  ///< the vectors of LowRankGmres, or 0 if it is not used
    Index gmres_restart = 0;
    Chosen<Index> krylov_restart;                      ///< the steps of one KrylovCycle
    Chosen<std::optional<ProjectionPlan>> projection;  ///< with no reason unless it was asked for

    std::optional<Chosen<bool>> nonlinear;  ///< if the fine propagator is not affine: whether it has safeguards
    bool is_accelerated = false;            ///< by Krylov steps, or for a non-linear problem by Newton–Krylov steps

    [[nodiscard]] std::vector<Decision> explained(const std::optional<Units>& units = {}) const;
};

/// The threads that are worth their cost, of those that the options allow. 0 stands for the default number.
[[nodiscard]] int threads_for(const Problem& problem, const SolveOptions& options);

/// The units that the problem is solved in, unless they are the user's own.
[[nodiscard]] std::optional<Units> units_for(const Problem& problem, const SolveOptions& options);

[[nodiscard]] SystemSetting setting_for(const SolveOptions& options);

[[nodiscard]] Chosen<std::optional<PreconditionerPlan>> plan_preconditioner(const OptimalitySystem& system,
                                                                            const SolveOptions& options);

/// The same on every rank. Throws if the options cannot be met, or if the run cannot fit in memory.
[[nodiscard]] SolvePlan make_plan(const OptimalitySystem& system, const SolveOptions& options);

}  // namespace paraopt
