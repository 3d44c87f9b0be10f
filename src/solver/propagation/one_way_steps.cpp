#include "solver/propagation/pack_solver.hpp"

namespace paraopt {
namespace {

bool is_zero(const Pack& x) {
    const auto* values = reinterpret_cast<const double*>(x.data());
    return std::all_of(values, values + x.size() * Lanes::count, [](double value) { return value == 0; });
}

/// The adjoint sweeps back through the steps, and leaves the controls. The state then sweeps forward under them.
class OneWaySteps final : public PackSolver {
  public:
    OneWaySteps(const OptimalitySystem& system, const Propagator& propagator)
        : grid_(system, propagator),
          steppers_(system, propagator.scheme, {grid_.length}),
          is_euler_(is_fotd_euler(propagator)) {}

    PackOutcome solve(const PackTask& task, PackWorkspace& work) const override {
        std::swap(work.inputs, work.outputs);
        auto& [y, lambda] = work.outputs;
        if (!task.observe && !task.data.has_source() && is_zero(y) && is_zero(lambda))
            return {};  // as from a zero initial guess
        const Index size = steppers_.state.source_size();
        resize_large(work.controls, grid_.steps * size);
        for (Index j = grid_.steps - 1; j >= 0; --j) {
            if (j == 0 && task.wanted == Part::state && is_euler_) {
                // The control of an `ie` step is the adjoint before that step, so the last solve can be left out.
                steppers_.adjoint.emit_before(lambda, work.stages);
                std::ranges::copy(work.stages, work.controls.begin());
                break;
            }
            steppers_.adjoint.step(lambda, {}, &work.controls[j * size], work.step);
            if (task.observe) task.observe(Part::adjoint, j, lambda);
        }
        for (Index j = 0; j < grid_.steps && task.observe_source; ++j)
            task.observe_source(Part::state, j, &work.controls[j * size]);
        for (Index j = 0; j < grid_.steps && task.wanted != Part::adjoint; ++j) {
            steppers_.state.step(y, {-grid_.coupling, &work.controls[j * size], &task.data, j}, nullptr, work.step);
            if (task.observe) task.observe(Part::state, j + 1, y);
        }
        return {};
    }

  private:
    StepGrid grid_;
    StepperPair steppers_;
    bool is_euler_;
};

}  // namespace

std::unique_ptr<PackSolver> make_one_way_steps(const OptimalitySystem& system, const Propagator& propagator) {
    return std::make_unique<OneWaySteps>(system, propagator);
}

}  // namespace paraopt
