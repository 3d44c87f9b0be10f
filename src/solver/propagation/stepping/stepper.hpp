#pragma once

#include "solver/propagation/stepping/stage_data.hpp"
#include "solver/propagation/stepping/stage_system.hpp"

namespace paraopt {

/// The source s = factor·values of a step. With no factor there is none.
struct StepSource {
    double factor = 0;
    const Lanes* values = nullptr;
    const PackData* data = nullptr;  ///< for a step of the state, which takes f from it
    Index step = 0;
};

/// A StepForm, factorised, that steps eight intervals at once.
class Stepper {
  public:
    /// `like` lends its factor if its left-hand side is the same.
    Stepper(const SpatialOperator& space, const StepForm& form, const Stepper* like = nullptr);

    [[nodiscard]] Index source_size() const { return feed_.rows.cols(); }

    [[nodiscard]] Index emitted_size() const { return emit_x_.rows.rows(); }
    [[nodiscard]] Index size() const { return out_.rows.rows(); }

    /// What a step from x emits, for a method in which that depends on x alone, as in `ie`.
    void emit_before(const Pack& x, Pack& emitted) const;

    /// Advances x. `emitted` may be null, or the source's own values where every component is controlled and observed.
    void step(Pack& x, StepSource source, Lanes* emitted, Pack& work) const;

  private:
    SparseMatrix left_;
    std::shared_ptr<const StageSystem> system_;
    LaneMatrix right_;
    LaneMatrix feed_;
    LaneMatrix emit_x_;
    LaneMatrix emit_w_;
    LaneMatrix keep_;
    LaneMatrix out_;
    SignalDivisor emit_divisor_;
    Index stages_;
};

/// The steppers of the state and of the adjoint equation.
struct StepperPair {
    Stepper state;
    Stepper adjoint;

    StepperPair(const OptimalitySystem& system, const Scheme& scheme, const StepSetting& setting,
                const StepperPair* like = nullptr);

    [[nodiscard]] const Stepper& of(Part part) const { return part == Part::state ? state : adjoint; }
    /// About how much a sweep through so many steps can magnify the state, but at least 1.
    [[nodiscard]] double sweep_growth(Index steps) const;
};

}  // namespace paraopt
