#pragma once

#include "solver/propagation/step_tableau.hpp"

namespace paraopt {

/// The distinct ones among the X_i, the E_i and x₁ of a StepTableau, which are the unknowns of a non-linear step.
/// Value 0 is x₀, and the others are
///
///     x_r = x₀ + Σ weights_ri·k_i
///
/// So implicit Euler has one unknown, `radau3` has three, and `gauss2` has its two stages and its end.
struct StepValues {
    StepValues(const Scheme& scheme, Part part);

    /// The unknowns, which are the values from 1 on.
    [[nodiscard]] Index count() const { return weights.rows() - 1; }
    /// A stage whose slope is taken at this value, if there is one.
    [[nodiscard]] std::optional<Index> stage_at(Index value) const;

    StepTableau tableau;
    Eigen::MatrixXd weights;
    std::vector<Index> own;      ///< the value that each X_i is
    std::vector<Index> emitted;  ///< and each E_i
    Index end;                   ///< and x₁

    /// Let T_rq be the weight with which the slope at value q enters value r. This is L of T = L·U, where U has a unit
    /// diagonal. With L for T, the values can be solved for one after the other, and that is nearly right for slow
    /// and for stiff modes (van der Houwen and de Swart, 1997). If T is triangular, as for implicit Euler, L is T.
    Eigen::MatrixXd triangle;
};

}  // namespace paraopt
