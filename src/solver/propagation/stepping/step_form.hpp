#pragma once

#include "solver/propagation/step_tableau.hpp"

namespace paraopt {

/// A StepTableau applied to a linear equation, as sparse matrices. It takes x and a source s with a value for each
/// stage, and emits e, which is the other equation's source:
///
///     (left_mass + left_k)·w = right·x + feed·s,      e = emit_x·x + emit_w·w,      x ← keep·x + out·w
///
/// With a large control weight, what the adjoint emits is divided by `emit_left` too.
///
/// The state takes controls and emits outputs, and the adjoint the other way round. The stages of one component,
/// control or output are numbered side by side.
struct StepForm {
    Index stages = 1;
    SparseMatrix left_mass;
    SparseMatrix left_k;
    SparseMatrix right;
    SparseMatrix feed;
    SparseMatrix emit_x;
    SparseMatrix emit_w;
    double keep = 0;
    SparseMatrix out;
    /// Of a Runge–Kutta step, whose left_mass is mass ⊗ I, and whose left_k is k ⊗ a.
    SparseMatrix mass = {};
    SparseMatrix k = {};
    Eigen::MatrixXd a = {};
    SparseMatrix emit_left = {};      ///< empty for the identity
    SignalDivisor emit_divisor = {};  ///< solves with it
};

struct StepSetting {
    double length;
    double feedback = 0;  ///< the source gets −feedback·e too; only with no B and no C
};

/// `part` is the state or the adjoint.
[[nodiscard]] StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part,
                                      const StepSetting& setting);

/// The inner product over the source of one step of `part`. In it, each sweep is the transpose of the other.
[[nodiscard]] SparseMatrix stage_weight(const OptimalitySystem& system, const Scheme& scheme, Part part);

}  // namespace paraopt
