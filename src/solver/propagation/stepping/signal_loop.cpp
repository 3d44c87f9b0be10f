#include "solver/propagation/stepping/signal_loop.hpp"

namespace paraopt {

SignalLoop::SignalLoop(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid, Part first)
    : grid_(grid), first_(first), steppers_(system, scheme, {grid}), growth_(steppers_.sweep_growth(grid.steps)) {}

void SignalLoop::run(const Pack& signal, const PackTask& task, PackEnds& ends, Pack& image, PackWorkspace& work) const {
    const auto end_of = [&](Part part) -> Pack& { return part == Part::state ? ends.y : ends.lambda; };
    const Part second = other_part(first_);
    sweep(first_, signal, task, end_of(first_), work.emitted, work.step);
    sweep(second, work.emitted, task, end_of(second), image, work.step);
}

void SignalLoop::sweep(Part part, const Pack& sources, const PackTask& task, Pack& x, Pack& emitted, Pack& work) const {
    const Stepper& stepper = steppers_.of(part);
    const bool is_state = part == Part::state;
    emitted.resize(grid_.steps * stepper.emitted_size());
    for (Index n = 0; n < grid_.steps; ++n) {
        const Index j = is_state ? n : grid_.steps - 1 - n;
        const Lanes* source = sources.data() + j * stepper.source_size();
        Lanes* stages = emitted.data() + j * stepper.emitted_size();
        stepper.step(x,
                     is_state ? StepSource{-grid_.coupling, source, &task.data, j} : StepSource{grid_.coupling, source},
                     stages, work);
        if (is_state) task.data.subtract_desired(j, stages);
        if (task.observe) task.observe(part, is_state ? j + 1 : j, x);
        if (task.observe_source) task.observe_source(part, j, source);
    }
}

Eigen::MatrixXd SignalLoop::matrix() const {
    Eigen::MatrixXd matrix(size(), size());
    parallel_for(groups_of(Lanes::count, size()), [&](Index group) {
        const Index first = group * Lanes::count;
        const Index count = std::min(Lanes::count, size() - first);
        const Pack zero(steppers_.state.size());
        PackWorkspace work = {.outputs = {zero, zero}, .controls = Pack(size())};
        for (Index lane = 0; lane < count; ++lane) work.controls[first + lane][lane] = 1;
        run(work.controls, {}, work.outputs, work.image, work);
        matrix.middleCols(first, count) = -lanes_as_rows(work.image).topRows(count).transpose();
    });
    return matrix;
}

}  // namespace paraopt
