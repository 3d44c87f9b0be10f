#pragma once

#include <deque>

#include "solver/propagation/interval_solver.hpp"
#include "solver/propagation/newton/newton_interval.hpp"

namespace paraopt {

/// P and Q of a non-linear problem.
class NonlinearSolver final : public IntervalSolver {
  public:
    NonlinearSolver(const OptimalitySystem& system, const Propagator& propagator, bool may_factorise)
        : equations_(system, propagator), may_factorise_(may_factorise) {}

    [[nodiscard]] bool is_affine() const override { return false; }
    /// The error of an inexact solve stirs slow modes that the data leave alone, so a small problem is solved to
    /// rounding.
    [[nodiscard]] bool is_iterative() const override {
        constexpr Index most_exact_components = 256;
        return equations_.layout().size > most_exact_components;
    }
    void propagate(States& ends, const Propagation& task) override;
    void forget_runs() override {
        intervals_.clear();
        set_strength({});
    }
    void linearise(const States& ends, Index first_interval, Unsolved unsolved) override;
    [[nodiscard]] Nodes nodes() const override;
    void start_from(const Trajectory& trajectory, Index first_interval, Index count) override;
    [[nodiscard]] bool holds_for_all_jacobians(const std::function<bool(const SparseMatrix&)>& test) const override;
    void set_strength(Strength strength) override {
        strength_ = strength.of_g;
        equations_.control_strength = strength.of_controls;
    }

  private:
    void set_nodes(const Nodes& nodes) override;
    void make_intervals(Index first_interval, Index count);
    void solve_interval(Index i, const Eigen::VectorXd& inputs, const Propagation& task);

    StageEquations equations_;
    bool may_factorise_;
    double strength_ = 1;
    std::deque<NewtonInterval> intervals_;
};

}  // namespace paraopt
