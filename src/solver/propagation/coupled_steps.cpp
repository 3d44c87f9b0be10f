#include "solver/propagation/coupled_steps.hpp"

#include "paraopt/propagator/coefficients.hpp"

namespace paraopt {
namespace {

double feedback_share(const Scheme& scheme, Index steps, double g) {
    if (g * static_cast<double>(steps) <= 1.5) return 0;
    // The feedback shifts K, which must not take a method out of its region of stability.
    if (std::holds_alternative<Tableau>(scheme) &&
        !(std::abs(coefficients(Objective::terminal, {"", scheme}, 1e6, 1).phi_p) <= 1.001))
        return 0;
    // Past θ = ½, a θ-method's feedback is mostly explicit, and a strong one would make the sweep unstable.
    const auto* method = std::get_if<ThetaMethod>(&scheme);
    return method != nullptr && method->theta > 0.5 ? std::min(1.0, 1 / (g * (2 * method->theta - 1))) : 1;
}

}  // namespace

CoupledSteps::CoupledSteps(const SpatialOperator& space, const Scheme& scheme, Index steps, double length, double g,
                           const StepperPair* like)
    : steps_(steps),
      g_(g),
      rho_(feedback_share(scheme, steps, g)),
      steppers_(space, scheme, length, rho_ * g, like),
      weight_(stage_weight(space, scheme)),
      one_(sparse_identity(steppers_.state.stage_size())),
      amplified_((1 + rho_ * rho_) * sparse_identity(steppers_.state.stage_size())) {}

void CoupledSteps::sweep(PackEnds& ends, const Pack& controls, const DesiredSubtractor& desired,
                         const StepObserver& observe, Pack& residual, Workspace& work) const {
    const Index size = steppers_.state.stage_size();
    resize_large(residual, controls.size());
    work.stages.resize(size);
    for (Index j = 0; j < steps_; ++j) {
        steppers_.state.step(ends.y, -g_, &controls[j * size], &residual[j * size], work.step);
        if (observe) observe(Part::state, j, ends.y);
    }
    for (Index j = steps_ - 1; j >= 0; --j) {
        const Lanes* v = &controls[j * size];
        Lanes* y = &residual[j * size];
        Lanes* source = rho_ == 0 ? y : work.stages.data();
        if (rho_ != 0) combine(source, amplified_, y, rho_, one_, v);
        if (desired) desired(j, source);
        steppers_.adjoint.step(ends.lambda, g_, source, source, work.step);
        if (observe) observe(Part::adjoint, j, ends.lambda);
        if (rho_ != 0) combine(source, one_, source, -rho_, one_, y);
        combine(y, one_, source, -1, one_, v);
    }
}

void CoupledSteps::iterate(PackEnds& ends, Pack& controls, double tolerance, Workspace& work) const {
    constexpr int most_iterations = 5000;
    const Lanes one = Lanes::all(1);
    const auto products = [&] {
        const Lanes plain = dot(work.residual, work.residual.data());
        return std::pair(plain,
                         weight_.multiple == 1 ? plain : weighted_dot(work.residual, weight_, work.residual.data()));
    };
    auto [squared, weighted] = products();
    // A residual moves the outputs by at most g·√J times its norm.
    const Lanes goal = Lanes::all(tolerance * tolerance / (g_ * g_ * static_cast<double>(steps_))) +
                       1e-31 * (squared + dot(controls, controls.data()));
    Lanes before = weighted;
    // Each lane stops by itself, so that its result does not depend on which intervals share its pack.
    for (int iteration = 0;; ++iteration) {
        const auto active = squared.v > goal.v;
        bool any = false;
        for (Index i = 0; i < Lanes::count; ++i) any = any || active[i] != 0;
        if (!any) return;
        if (iteration == most_iterations)
            return update(Lanes{active ? Lanes::all(std::nan("")).v : one.v}, ends.y, Lanes(), ends.y.data());

        if (iteration == 0) {
            resize_large(work.direction, controls.size());
            work.direction = work.residual;
        } else {
            update({active ? weighted.v / before.v : 0}, work.direction, one, work.residual.data());
        }
        work.response.y.assign(ends.y.size(), Lanes());
        work.response.lambda.assign(ends.y.size(), Lanes());
        sweep(work.response, work.direction, {}, {}, work.image, work);  // the image is minus the operator's
        const Lanes length = {active ? -weighted.v / weighted_dot(work.direction, weight_, work.image.data()).v : 0};
        update(one, controls, length, work.direction.data());
        update(one, work.residual, length, work.image.data());
        update(one, ends.y, length, work.response.y.data());
        update(one, ends.lambda, length, work.response.lambda.data());
        before = weighted;
        std::tie(squared, weighted) = products();
    }
}

void CoupledSteps::solve(PackEnds& ends, Pack& controls, const DesiredSubtractor& desired, double tolerance,
                         const StepObserver& observe, Workspace& work) const {
    PackEnds inputs = observe ? ends : PackEnds();
    resize_large(controls, steps_ * steppers_.state.stage_size());
    sweep(ends, controls, desired, {}, work.residual, work);
    iterate(ends, controls, tolerance, work);
    if (observe) sweep(inputs, controls, desired, observe, work.residual, work);
}

}  // namespace paraopt
