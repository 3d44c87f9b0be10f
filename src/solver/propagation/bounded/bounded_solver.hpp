#pragma once

#include <mutex>

#include "solver/propagation/bounded/bounded_steps.hpp"
#include "solver/propagation/bounded/held_steps.hpp"
#include "solver/propagation/stepping/stepping_solver.hpp"

namespace paraopt {

/// P and Q of a linear problem whose controls have bounds. They are piecewise affine. Their linear terms are those of
/// the problem in which the held controls do not move.
///
/// A pack in which no control lies on a bound is solved as if there were none, so bounds that are never reached cost
/// little.
class BoundedSolver final : public SteppingSolver {
  public:
    BoundedSolver(const OptimalitySystem& system, const Propagator& propagator, const IntervalPlan& plan)
        : SteppingSolver(system, propagator, plan), method_(plan.bounded.value()) {}

    void propagate(States& ends, const Propagation& task) override;
    void forget_runs() override;
    [[nodiscard]] std::function<void()> bookmark() override {
        return [this, rest = SteppingSolver::bookmark(), kept = packs_]() mutable {
            rest();
            packs_.swap(kept);
        };
    }
    void load_trajectories() override;
    [[nodiscard]] bool is_affine() const override { return false; }
    [[nodiscard]] bool is_iterative() const override {
        return SteppingSolver::is_iterative() || method_ == BoundedMethod::conjugate_gradients;
    }
    void linearise(const States& ends, Index first_interval, Unsolved unsolved) override;
    void set_strength(Strength strength) override { strength_ = strength.of_controls; }

    // The rest serves an active-set method on the whole horizon, after a first propagation. Each count and each sum is
    // over this rank's intervals.

    /// A point for each pack.
    using Controls = std::vector<ControlPoint>;

    /// Holds no control.
    void hold_none();

    /// Holds the controls that lay on a bound in the last solution.
    void hold_active();

    /// Holds those whose signal lies on a bound or beyond, and returns how many that changes.
    double hold_as_in(const Controls& controls);

    /// The share of each control's values that is not held, in each of so many equal parts of an interval. It has a
    /// column for each interval. The controls of one part are side by side.
    [[nodiscard]] Eigen::MatrixXd free_shares(Index parts) const;

    /// The controls and the signal of the intervals with these inputs, while the held controls stay on their bounds.
    [[nodiscard]] Controls held_controls(States ends, Propagation task);

    /// As `PackBox::dual_slope`.
    [[nodiscard]] double dual_slope(const Controls& from, const Controls& change, double length) const;

  private:
    PackOutcome solve_pack(Index number, const PackTask& task, PackWorkspace& work) override;
    void factorise_all_steps() override;
    [[nodiscard]] PackOutcome solve_one_way(const BoundedTask& bounded, PackWorkspace& work);

    /// By the method without bounds. Empty if its solution meets one.
    [[nodiscard]] std::optional<PackOutcome> solve_as_free(const BoundedTask& bounded, PackWorkspace& work);

    /// The lanes of a pack that hold intervals of their own.
    [[nodiscard]] Index lanes_of(Index pack) const { return std::min(Lanes::count, intervals_ - pack * Lanes::count); }

    BoundedMethod method_;
    double strength_ = 1;
    Index intervals_ = 0;
    std::vector<BoundedPack> packs_;
    Holding holding_ = Holding::none;  ///< of the propagation that is under way
    Controls* recorded_ = nullptr;     ///< where that leaves its signals
    std::once_flag steps_made_;
    std::optional<BoundedSteps> steps_;    ///< made when a bound is first met
    std::optional<HeldSteps> held_steps_;  ///< their fallback
};

}  // namespace paraopt
