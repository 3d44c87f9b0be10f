#pragma once

#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {

/// The source s = factor·values of a step. With no factor there is none.
struct StepSource {
    double factor = 0;
    const Lanes* values = nullptr;
};

/// A StepForm, factorised, that steps eight intervals at once.
class Stepper {
  public:
    /// `like` lends its factor if its left-hand side is the same.
    Stepper(const SpatialOperator& space, const StepForm& form, const Stepper* like = nullptr);

    [[nodiscard]] Index source_size() const { return feed_.rows.cols(); }

    /// Advances x. `emitted` may be null, or the source's own values.
    void step(Pack& x, StepSource source, Lanes* emitted, Pack& work) const;

  private:
    SparseMatrix left_;
    std::shared_ptr<const LinearSystem<double>> system_;
    LaneMatrix right_;
    LaneMatrix feed_;
    LaneMatrix emit_x_;
    LaneMatrix emit_w_;
    LaneMatrix keep_;
    LaneMatrix out_;
};

/// The steppers of the state and of the adjoint equation.
struct StepperPair {
    Stepper state;
    Stepper adjoint;

    StepperPair(const OptimalitySystem& system, const Scheme& scheme, const StepSetting& setting,
                const StepperPair* like = nullptr);
};

}  // namespace paraopt
