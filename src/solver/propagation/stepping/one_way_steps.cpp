#include "solver/propagation/stepping/pack_solver.hpp"

namespace paraopt {
namespace {

/// The adjoint sweeps back through the steps, and leaves the controls. The state then sweeps forward under them.
class OneWaySteps final : public PackSolver {
  public:
    OneWaySteps(const OptimalitySystem& system, const Propagator& propagator)
        : grid_(system, propagator), steppers_(system, propagator.scheme, {grid_}) {}

    PackOutcome solve(const PackTask& task, PackWorkspace& work) const override {
        std::swap(work.inputs, work.outputs);
        auto& [y, lambda] = work.outputs;
        const SolveAccuracy accuracy = steppers_.accuracy_for(task.tolerance);
        const Index size = steppers_.state.source_size();
        resize_large(work.controls, grid_.steps * size);
        for (Index j = grid_.steps - 1; j >= 0; --j) {
            steppers_.adjoint.step(lambda, {}, work.controls.data() + j * size, work.step, accuracy);
            if (task.observe) task.observe(Part::adjoint, j, lambda);
        }
        if (task.limit_controls) task.limit_controls(work.controls);
        for (Index j = 0; j < grid_.steps && task.observe_source; ++j)
            task.observe_source(Part::state, j, work.controls.data() + j * size);
        for (Index j = 0; j < grid_.steps && task.wanted != Part::adjoint; ++j) {
            steppers_.state.step(y, {-grid_.coupling, work.controls.data() + j * size, &task.data, j}, {}, work.step,
                                 accuracy);
            if (task.observe) task.observe(Part::state, j + 1, y);
        }
        return {};
    }

  private:
    StepGrid grid_;
    StepperPair steppers_;
};

}  // namespace

std::unique_ptr<PackSolver> make_one_way_steps(const OptimalitySystem& system, const Propagator& propagator) {
    return std::make_unique<OneWaySteps>(system, propagator);
}

}  // namespace paraopt
