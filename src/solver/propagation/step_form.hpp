#pragma once

#include "paraopt/propagator/propagator.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// An interval, cut into the J steps of a propagator.
struct StepGrid {
    Index steps;
    double length;      ///< τ = ΔT/J
    double coupling;    ///< γ̂/J
    double coupling_q;  ///< γ̂_Q/J

    StepGrid(const OptimalitySystem& system, const Propagator& propagator);
};

/// One step of any scheme, for the state or the adjoint equation alone. It takes x and a source s with a value for each
/// stage, and emits e, which is the other equation's source:
///
///     (left_mass + left_k)·w = right·x + feed·s,      e = emit_x·x + emit_w·w,      x ← keep·x + out·w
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
    /// Of a Runge–Kutta step, whose left_k is k ⊗ a.
    SparseMatrix k = {};
    Eigen::MatrixXd a = {};
};

/// A step of y′ = −z·y + s, with F what its stages take from y:
///
///     F = z·(y₀ − a·F) − s,      y₁ = y₀ − bᵀF
///
/// The other equation's source is y₀ − emitted·F.
struct StageMatrices {
    Eigen::MatrixXd a;
    Eigen::MatrixXd emitted;
    Eigen::VectorXd b;
};
/// The adjoint of a Runge–Kutta method has Â_ij = b_j·A_ji/b_i in place of A.
[[nodiscard]] StageMatrices stage_matrices(const Scheme& scheme, Part part);

struct StepSetting {
    double length;
    double feedback = 0;  ///< the source gets −feedback·e too; only in a fully coupled system
};

/// `part` is the state or the adjoint.
[[nodiscard]] StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part,
                                      const StepSetting& setting);

/// The inner product over the source of one step of `part`. In it, each sweep is the transpose of the other.
[[nodiscard]] SparseMatrix stage_weight(const OptimalitySystem& system, const Scheme& scheme, Part part);

/// A stage takes y_d or f as a weighted sum of its values at fractions of the step.
struct StageSample {
    Index stage;
    double fraction;
    double weight;
};
/// The samples of f are those of the state, and the samples of y_d those of the adjoint.
[[nodiscard]] std::vector<StageSample> stage_samples(const Scheme& scheme, Part part);

/// Steps times stages.
[[nodiscard]] double stage_count(const Propagator& propagator);

/// Whether a step leaves little of a stiff mode, as an L-stable method does.
[[nodiscard]] bool damps_stiff_modes(const Propagator& propagator);

/// Whether the method is `ie`.
[[nodiscard]] inline bool is_fotd_euler(const Propagator& propagator) {
    return propagator.scheme == Scheme(ThetaMethod{1});
}

}  // namespace paraopt
