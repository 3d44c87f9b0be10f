#pragma once

#include <deque>

#include "solver/nonlinear/newton_interval.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// P and Q of a non-linear problem. An interval can have several solutions, so each solve starts from the last one, and
/// a trial that is turned down can be undone.
class NonlinearSolver final : public IntervalSolver {
  public:
    NonlinearSolver(const OptimalitySystem& system, const Propagator& propagator, bool may_factorise)
        : equations_(system, propagator), may_factorise_(may_factorise) {}

    [[nodiscard]] bool is_affine() const override { return false; }
    /// The error of an inexact solve stirs slow modes that the data leave alone, so a small problem is solved to
    /// rounding.
    [[nodiscard]] bool is_iterative() const override {
        constexpr Index most_exact_components = 256;
        return equations_.size() > most_exact_components;
    }
    void propagate(States& ends, const Propagation& task) override;
    void linearise(const States& ends, Index first_interval) override;

    /// The values at all nodes, for each interval. One that has none starts from its inputs alone.
    using Nodes = std::vector<Eigen::VectorXd>;
    [[nodiscard]] Nodes nodes() const;
    void restore(const Nodes& nodes);
    /// Takes the nodes from a trajectory of y above λ̂.
    void start_from(const Trajectory& trajectory, Index first_interval, Index count);

    double strength = 1;  ///< θ, by which g is multiplied
    /// Whether `linearise` does without the solution of an interval that has none.
    bool is_lenient = false;

  private:
    void make_intervals(Index first_interval, Index count);
    void solve_interval(Index i, const Eigen::VectorXd& inputs, const Propagation& task);

    EulerEquations equations_;
    bool may_factorise_;
    std::deque<NewtonInterval> intervals_;
};

}  // namespace paraopt
