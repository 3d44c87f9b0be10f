#pragma once

#include "solver/algebra/workspace_pool.hpp"
#include "solver/propagation/bounded/free_controls.hpp"

namespace paraopt {

/// What a solve does about the bounds.
enum class Holding {
    none,       ///< it finds the controls that lie on a bound
    on_bounds,  ///< it keeps the pack's held controls on their bounds, and takes the others as free
    at_zero,    ///< it keeps them at 0, which gives the linear terms
};

struct BoundedTask {
    const PackTask& task;
    BoundedPack& pack;
    Holding holding;
    double strength;         ///< θ, which multiplies the signal
    Pack* signal = nullptr;  ///< if given, receives the signal of the solution
};

/// The steps of two-way intervals whose controls have bounds. It seeks the controls w = clip(V₀ − T·w) of a SignalLoop,
/// by the active-set method of dual_search.hpp. It starts from the active set of the pack's last solution.
class BoundedSteps {
  public:
    BoundedSteps(const OptimalitySystem& system, const Propagator& propagator, BoundedMethod method);

    /// Makes `work.outputs` from `work.inputs`.
    PackOutcome solve(const BoundedTask& bounded, PackWorkspace& work);

  private:
    struct Workspace {
        ControlPoint point;
        ControlPoint change;
        ActiveSet next_active;
    };

    /// Makes the outputs, and the signal that answers the point's controls.
    void run_loop(const BoundedTask& bounded, const PackTask& task, ControlPoint& point, PackWorkspace& work) const;

    /// Puts what the controls lack into `own.change.controls`, and returns its square.
    static Lanes find_residual(const BoundedTask& bounded, Workspace& own);

    /// Moves the point to the solution, as far as the linear systems can tell. Returns whether it got there.
    [[nodiscard]] bool settle(const BoundedTask& bounded, double goal, Workspace& own, PackWorkspace& work) const;

    [[nodiscard]] PackOutcome solve_from_guess(const BoundedTask& bounded, Workspace& own, PackWorkspace& work) const;

    StepGrid grid_;
    SignalLoop loop_;
    FreeControls free_;
    WorkspacePool<Workspace> workspaces_;
};

}  // namespace paraopt
