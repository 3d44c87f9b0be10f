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

/// A StepForm, with its solver, that steps eight intervals at once.
class Stepper {
  public:
    Stepper(const SpatialOperator& space, const StepForm& form);

    [[nodiscard]] Index source_size() const { return feed_.rows.cols(); }

    [[nodiscard]] Index emitted_size() const { return emit_x_.rows.rows(); }
    [[nodiscard]] Index size() const { return out_.rows.rows(); }

    /// What a step from x emits, for a method in which that depends on x alone, as in `ie`.
    void emit_before(const Pack& x, Pack& emitted, SolveAccuracy accuracy) const;

    /// Advances x. `emitted` may be the source's own values where every component is controlled and observed.
    void step(Pack& x, StepSource source, std::optional<Lanes*> emitted, Pack& work, SolveAccuracy accuracy = {}) const;

  private:
    StageSystem system_;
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

    StepperPair(const OptimalitySystem& system, const Scheme& scheme, const StepSetting& setting);

    [[nodiscard]] const Stepper& of(Part part) const { return part == Part::state ? state : adjoint; }
    /// About how much a sweep through so many steps can magnify the state, but at least 1.
    [[nodiscard]] double sweep_growth(Index steps) const;

    /// What an iterative solve of one step may leave, if the outputs of the interval may have the error `tolerance`.
    [[nodiscard]] SolveAccuracy accuracy_for(double tolerance) const;

  private:
    std::shared_ptr<Communicator> ranks_;
    double error_gain_ = 1;  ///< from the error of each step to that of the outputs
};

}  // namespace paraopt
