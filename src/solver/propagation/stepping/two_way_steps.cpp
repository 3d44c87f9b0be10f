#include "solver/propagation/stepping/two_way_steps.hpp"

namespace paraopt {
namespace {

std::unique_ptr<PackSolver> make_inner_steps(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid,
                                             IntervalMethod method) {
    return (method == IntervalMethod::reduced ? make_reduced_steps : make_conjugate_gradient_steps)(system, scheme,
                                                                                                    grid);
}

/// The J steps of `ie` in a two-way system. With Z = M + τK, and g = γ̂/J for the coupling:
///
///     Z·y_{j+1} = M·y_j − g·B·Bᵀλ̂_{j+1} + τ·f(t_{j+1}),      Zᵀ·λ̂_j = M·λ̂_{j+1} + g·Cᵀ(C·y_j − y_d(t_j))
///
/// So y and λ̂ at each of the J − 1 inner nodes drive each other, as they do in a step of `ie-fdto`. Those nodes are
/// solved as such steps. The two outputs drive nothing, and take one more step each.
class EulerSteps final : public PackSolver {
  public:
    EulerSteps(const OptimalitySystem& system, const Propagator& propagator, IntervalMethod method)
        : grid_(system, propagator), last_steps_(system, propagator.scheme, {grid_}) {
        StepGrid inner = grid_;
        if (--inner.steps > 0) inner_ = make_inner_steps(system, implicit_euler_fdto().scheme, inner, method);
    }

    PackOutcome solve(const PackTask& task, PackWorkspace& work) const override {
        PackOutcome outcome;
        if (inner_) {
            outcome = inner_->solve(inner_task(task), work);
        } else {
            work.outputs = work.inputs;
        }
        const Index last = grid_.steps - 1;
        const SolveAccuracy accuracy = last_steps_.accuracy_for(task.tolerance);
        last_steps_.adjoint.emit_before(work.inputs.lambda, work.stages, accuracy);
        if (task.observe_source) task.observe_source(Part::state, last, work.stages.data());
        last_steps_.state.step(work.outputs.y, {-grid_.coupling, work.stages.data(), &task.data, last}, {}, work.step,
                               accuracy);
        last_steps_.state.emit_before(work.inputs.y, work.stages, accuracy);
        task.data.subtract_desired(0, work.stages.data());
        if (task.observe_source) task.observe_source(Part::adjoint, 0, work.stages.data());
        last_steps_.adjoint.step(work.outputs.lambda, {grid_.coupling, work.stages.data()}, {}, work.step, accuracy);
        return outcome;
    }

  private:
    /// Inner step j finds both y and λ̂ at node j + 1.
    static PackTask inner_task(const PackTask& task) {
        PackTask inner = task;
        inner.data.desired_lead = 1;
        if (task.observe) {
            inner.observe = [&task](Part part, Index node, const Pack& x) {
                task.observe(part, part == Part::adjoint ? node + 1 : node, x);
            };
        }
        if (task.observe_source) {
            inner.observe_source = [&task](Part part, Index step, const Lanes* source) {
                task.observe_source(part, part == Part::adjoint ? step + 1 : step, source);
            };
        }
        return inner;
    }

    StepGrid grid_;
    StepperPair last_steps_;
    std::unique_ptr<PackSolver> inner_;
};

}  // namespace

std::unique_ptr<PackSolver> make_two_way_steps(const OptimalitySystem& system, const Propagator& propagator,
                                               IntervalMethod method) {
    if (is_fotd_euler(propagator)) return std::make_unique<EulerSteps>(system, propagator, method);
    return make_inner_steps(system, propagator.scheme, {system, propagator}, method);
}

}  // namespace paraopt
