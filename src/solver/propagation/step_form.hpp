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
/// The stages of one component are numbered side by side.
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
};

struct StepSetting {
    double length;
    double feedback = 0;  ///< the source gets −feedback·e too
};

/// `part` is the state or the adjoint.
[[nodiscard]] StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part,
                                      const StepSetting& setting);

/// The inner product, over one step's emitted values, in which the adjoint sweep is the state sweep's transpose.
[[nodiscard]] SparseMatrix stage_weight(const OptimalitySystem& system, const Scheme& scheme);

/// A stage takes y_d as a weighted sum of its values at fractions of the step.
struct StageSample {
    Index stage;
    double fraction;
    double weight;
};
[[nodiscard]] std::vector<StageSample> stage_samples(const Scheme& scheme);

/// Steps times stages.
[[nodiscard]] double stage_count(const Propagator& propagator);

/// Whether the method is `ie`.
[[nodiscard]] inline bool is_fotd_euler(const Propagator& propagator) {
    return propagator.scheme == Scheme(ThetaMethod{1});
}

}  // namespace paraopt
