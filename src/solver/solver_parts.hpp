#pragma once

#include "solver/matching.hpp"
#include "solver/plan.hpp"
#include "solver/preconditioner/preconditioner.hpp"
#include "solver/problem/balanced_problem.hpp"

namespace paraopt {

[[nodiscard]] std::unique_ptr<IntervalSolver> make_interval_solver(const OptimalitySystem& system,
                                                                   const IntervalPlan& plan,
                                                                   const std::variant<Propagator, BlackBox>& choice);

/// A run that only finds a guess for another needs no estimate of its error.
enum class Purpose { answer, guess };

/// All that is built once for a run, by the plan. The arguments must outlive it.
struct SolverParts {
    SolverParts(const Problem& problem, const SolveOptions& given, Communicator& ranks, Timings& seconds,
                Purpose aim = Purpose::answer);

    /// The constructor leaves this out if the initial guess may well be the solution, or if P(α) depends on the
    /// iterate.
    void make_preconditioner();

    const SolveOptions& options;
    Communicator& communicator;
    Timings& timings;
    Purpose purpose;
    BalancedProblem balanced;
    OptimalitySystem system;
    SolvePlan plan;
    Matching matching;
    std::unique_ptr<IntervalSolver> fine;
    std::unique_ptr<IntervalSolver> coarse;
    std::shared_ptr<Preconditioner> preconditioner;  ///< null if the plan has none
};

}  // namespace paraopt
