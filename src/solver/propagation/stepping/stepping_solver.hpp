#pragma once

#include "solver/algebra/workspace_pool.hpp"
#include "solver/propagation/stepping/pack_solver.hpp"
#include "solver/propagation/stepping/running_cost.hpp"

namespace paraopt {

/// Shares the intervals among the threads, eight at a time, and has a PackSolver take them through their steps.
/// If that cannot solve one to full accuracy, a factor of all steps takes over from then on.
class SteppingSolver : public IntervalSolver {
  public:
    SteppingSolver(const OptimalitySystem& system, const Propagator& propagator, const IntervalPlan& plan);

    void propagate(States& ends, const Propagation& task) override;
    void forget_runs() override { guesses_.clear(); }
    [[nodiscard]] std::function<void()> bookmark() override {
        return [this, rest = IntervalSolver::bookmark(), kept = guesses_]() mutable {
            rest();
            guesses_.swap(kept);
        };
    }
    void load_trajectories() override { data_ = StageData(system_, propagator_); }
    [[nodiscard]] bool is_iterative() const override { return is_iterative_; }

  protected:
    /// Makes `work.outputs` from `work.inputs`. Threads call it side by side, for different packs.
    virtual PackOutcome solve_pack(Index /*pack*/, const PackTask& task, PackWorkspace& work) {
        return steps_->solve(task, work);
    }

    /// Makes `solve_pack` use a factor of all steps from now on. Throws if there is none.
    virtual void factorise_all_steps() { steps_ = make_factorised_steps(system_, propagator_); }
    [[nodiscard]] const OptimalitySystem& system() const { return system_; }
    [[nodiscard]] const Propagator& propagator() const { return propagator_; }

  private:
    void fall_back();
    void note_lost_digits(std::string reason) const;
    [[nodiscard]] PackTask pack_task(const States& ends, Index pack, const Propagation& task);
    [[nodiscard]] double total_cost(Index intervals) const;

    /// Returns false, and leaves the pack's columns as they were, if the fallback should solve them.
    bool propagate_pack(States& ends, Index pack, const Propagation& task, PackWorkspace& work);

    [[nodiscard]] std::string described(const PackOutcome& outcome) const;

    const OptimalitySystem& system_;
    const SpatialOperator& space_;
    Propagator propagator_;
    bool is_iterative_;
    bool has_fallback_;
    std::string why_no_fallback_;
    std::unique_ptr<PackSolver> steps_;
    StageData data_;
    std::optional<StepCost> step_cost_;
    std::vector<Pack> costs_;    ///< for each pack, the two terms of each step
    std::vector<Pack> guesses_;  ///< each pack's controls at the last outer iterate
    WorkspacePool<PackWorkspace> workspaces_;
};

}  // namespace paraopt
