#pragma once

#include "solver/algebra/dense.hpp"
#include "solver/propagation/matching.hpp"
#include "solver/propagation/stepping/stepper.hpp"

namespace paraopt {

/// Solves with Ã for a problem with a few controls, some of which are held on their bounds.
///
/// Let w hold the controls at all coarse stages of the horizon. The state sweeps forward under w, and jumps by the
/// right-hand side at each interface. The adjoint then sweeps back likewise, and answers with the signal v = v₀ − T·w.
/// With the diagonal matrix D for the share of each control that is free, the solution has
///
///     w = D·v,      and so      (I + D·T)·w = D·v₀
///
/// T is formed once, and serves every active set. Unlike P(α), this takes intervals that differ. But its sweeps go
/// through them in turn. Every rank makes the same calls.
class ControlElimination {
  public:
    ControlElimination(const OptimalitySystem& system, const Matching& matching, const Propagator& coarse,
                       Communicator& communicator);

    /// Whether the sweeps grow so little that T has kept most of its digits.
    [[nodiscard]] bool is_sound() const { return loop_.size() > 0; }

    /// `shares` has a column for each of this rank's intervals, and a row for each control of each coarse step.
    void set_free_shares(const Eigen::MatrixXd& shares);

    /// Subtracts the solution for the right-hand side `right` from x.
    void subtract_solution(const States& right, States& x) const;

  private:
    /// Returns the signal, for eight vectors of controls. Any jumps go to all lanes, and any `x` loses the first lane.
    [[nodiscard]] Pack sweep(const Pack& controls, const States* jumps, States* x) const;
    /// The same for one interface and one half of the unknowns.
    void pass(Index interface, Part part, Pack& values, const States* jumps, States* x) const;
    /// λ̂(T) for y(T).
    [[nodiscard]] Pack closed(const Pack& y) const;

    const OptimalitySystem& system_;
    const SpatialOperator& space_;
    const Matching& matching_;
    Communicator& communicator_;
    StepGrid grid_;
    StepperPair steppers_;
    Index values_;          ///< of w
    Eigen::MatrixXd loop_;  ///< T
    Eigen::VectorXd free_;  ///< D
    std::optional<DenseLu> factor_;
};

}  // namespace paraopt
