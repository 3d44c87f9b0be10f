#pragma once

#include "paraopt/propagator/propagator.hpp"
#include "solver/propagation/interval_solver.hpp"
#include "solver/propagation/spatial_operator.hpp"

namespace paraopt {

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
    bool adjoint = false;
    double feedback = 0;  ///< the source gets −feedback·e too
};

[[nodiscard]] StepForm step_form(const SpatialOperator& space, const Scheme& scheme, const StepSetting& setting);

/// The inner product, over one step's emitted values, in which the adjoint sweep is the state sweep's transpose.
[[nodiscard]] SparseMatrix stage_weight(const SpatialOperator& space, const Scheme& scheme);

/// A stage takes y_d as a weighted sum of its values at fractions of the step.
struct StageSample {
    Index stage;
    double fraction;
    double weight;
};
[[nodiscard]] std::vector<StageSample> stage_samples(const Scheme& scheme);

/// All steps of an interval as one sparse system, in the problem's own numbering.
[[nodiscard]] ExplicitForm assemble_interval(const SpatialOperator& space, const TimeGrid& grid,
                                             const Propagator& propagator);

}  // namespace paraopt
