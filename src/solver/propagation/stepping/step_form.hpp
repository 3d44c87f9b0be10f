#pragma once

#include "solver/propagation/step_tableau.hpp"

namespace paraopt {

/// A StepTableau applied to a linear equation, as linear maps. It takes x and a source s with a value for each
/// stage, and emits e, which is the other equation's source:
///
///     (M ⊗ of_mass + K ⊗ of_k)·w = right·x + feed·s,      e = emit_x·x + emit_w·w,      x ← keep·x + out·w
///
/// With a large control weight, what the adjoint emits is divided by `emit_left` too.
///
/// The state takes controls and emits outputs, and the adjoint the other way round. The stages of one component,
/// control or output are numbered side by side.
struct StepForm {
    Index stages = 1;
    Operand operand = Operand::matrix;  ///< the adjoint has Mᵀ and Kᵀ
    Eigen::MatrixXd of_mass;
    Eigen::MatrixXd of_k;
    LinearMap right;
    LinearMap feed;
    LinearMap emit_x;
    LinearMap emit_w;
    double keep = 0;
    LinearMap out;
    /// Of a Runge–Kutta step, whose left-hand side is M ⊗ I + k ⊗ a. That k is τ·K + feedback·M.
    LinearMap k = {};
    Eigen::MatrixXd a = {};
    double length = 0;  ///< τ, of any step
    double feedback = 0;
    LinearMap emit_left = {};         ///< absent for the identity
    SignalDivisor emit_divisor = {};  ///< solves with it

    /// The left-hand side as one matrix.
    [[nodiscard]] LinearMap left(const SpatialOperator& space) const;
};

struct StepSetting {
    StepGrid grid;
    double feedback = 0;  ///< the source gets −feedback·e too; only with no B and no C
};

/// `part` is the state or the adjoint.
[[nodiscard]] StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part,
                                      const StepSetting& setting);

/// The inner product over the source of one step of `part`. In it, each sweep is the transpose of the other.
[[nodiscard]] LinearMap stage_weight(const OptimalitySystem& system, const Scheme& scheme, Part part);

}  // namespace paraopt
