#include "solver/propagation/stepping/stepper.hpp"

namespace paraopt {

Stepper::Stepper(const SpatialOperator& space, const StepForm& form)
    : system_(space, form),
      right_(form.right),
      feed_(form.feed),
      emit_x_(form.emit_x),
      emit_w_(form.emit_w),
      keep_(form.keep * sparse_identity(space.size())),
      out_(form.out),
      emit_divisor_(form.emit_divisor),
      stages_(form.stages) {}

void Stepper::emit_before(const Pack& x, Pack& emitted, SolveAccuracy accuracy) const {
    emitted.resize(emitted_size());
    combine(emitted.data(), emit_x_, x.data(), 0, emit_w_, nullptr);
    emit_divisor_.apply(emitted.data(), stages_, accuracy);
}

void Stepper::step(Pack& x, StepSource source, std::optional<Lanes*> emitted, Pack& work,
                   SolveAccuracy accuracy) const {
    const auto [factor, values, data, number] = source;
    const bool is_next_x = keep_.multiple == 0 && out_.multiple == 1;
    work.resize(right_.rows.rows());
    combine(work.data(), right_, x.data(), factor, feed_, values);
    if (data != nullptr) data->add_source(number, work.data());
    system_.solve(work.data(), accuracy);
    if (emitted) {
        combine(*emitted, emit_x_, x.data(), 1, emit_w_, work.data());
        emit_divisor_.apply(*emitted, stages_, accuracy);
    }
    if (is_next_x) {
        x.swap(work);
    } else {
        combine(x.data(), keep_, x.data(), 1, out_, work.data());
    }
}

StepperPair::StepperPair(const OptimalitySystem& system, const Scheme& scheme, const StepSetting& setting)
    : state(system.space.value(), make_step_form(system, scheme, Part::state, setting)),
      adjoint(system.space.value(), make_step_form(system, scheme, Part::adjoint, setting)),
      ranks_(system.space.value().ranks) {
    if (system.factorises()) return;
    // The errors of the steps add up. If the adjoint drives the state and no loop tames that, γ̂ magnifies them.
    const auto steps = static_cast<double>(setting.grid.steps);
    const double open_gain = system.is_two_way() ? 1 : std::max(setting.grid.coupling * steps, 1.0);
    error_gain_ = steps * open_gain * sweep_growth(setting.grid.steps);
}

SolveAccuracy StepperPair::accuracy_for(double tolerance) const {
    // With no tolerance to meet, a sweep still finds the cost.
    constexpr double share_for_cost = 1e-10;
    return std::isinf(tolerance) ? SolveAccuracy{.share = share_for_cost} : SolveAccuracy{tolerance / error_gain_};
}

double StepperPair::sweep_growth(Index steps) const {
    // The first sweep brings out the fastest-growing part of an irregular vector, and the second measures it.
    Pack y(state.size());
    Pack work;
    for (Index i = 0; i < state.size(); ++i) y[i] = Lanes::all(irregular_entry(i));
    double growth = 1;
    for (int round = 0; round < 2; ++round) {
        const double before = summed(dot(y, y.data()), *ranks_)[0];
        for (Index j = 0; j < steps; ++j) state.step(y, {}, {}, work, {.share = rough_share});
        const double after = summed(dot(y, y.data()), *ranks_)[0];
        if (!std::isfinite(after)) return HUGE_VAL;
        if (after > before) growth = std::max(growth, std::sqrt(after / before));
    }
    return growth;
}

}  // namespace paraopt
