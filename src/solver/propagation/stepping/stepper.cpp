#include "solver/propagation/stepping/stepper.hpp"

namespace paraopt {

Stepper::Stepper(const SpatialOperator& space, const StepForm& form, const Stepper* like)
    : left_(form.left_mass + form.left_k),
      right_(form.right),
      feed_(form.feed),
      emit_x_(form.emit_x),
      emit_w_(form.emit_w),
      keep_(form.keep * sparse_identity(space.size())),
      out_(form.out),
      emit_divisor_(form.emit_divisor),
      stages_(form.stages) {
    if (like != nullptr && SparseMatrix(left_ - like->left_).cwiseAbs().sum() == 0) {
        system_ = like->system_;
        return;
    }
    system_ = std::make_shared<StageSystem>(space, form);
}

void Stepper::emit_before(const Pack& x, Pack& emitted) const {
    emitted.resize(emitted_size());
    combine(emitted.data(), emit_x_, x.data(), 0, emit_w_, nullptr);
    emit_divisor_.apply(emitted.data(), stages_);
}

void Stepper::step(Pack& x, StepSource source, Lanes* emitted, Pack& work) const {
    const auto [factor, values, data, number] = source;
    const bool is_next_x = keep_.multiple == 0 && out_.multiple == 1;
    work.resize(left_.rows());
    combine(work.data(), right_, x.data(), factor, feed_, values);
    if (data != nullptr) data->add_source(number, work.data());
    system_->solve(work.data());
    if (emitted != nullptr) {
        combine(emitted, emit_x_, x.data(), 1, emit_w_, work.data());
        emit_divisor_.apply(emitted, stages_);
    }
    if (is_next_x) {
        x.swap(work);
    } else {
        combine(x.data(), keep_, x.data(), 1, out_, work.data());
    }
}

StepperPair::StepperPair(const OptimalitySystem& system, const Scheme& scheme, const StepSetting& setting,
                         const StepperPair* like)
    : state(system.space.value(), make_step_form(system, scheme, Part::state, setting),
            like != nullptr ? &like->state : nullptr),
      adjoint(system.space.value(), make_step_form(system, scheme, Part::adjoint, setting),
              like != nullptr && !system.is_symmetric() ? &like->adjoint : &state) {}

double StepperPair::sweep_growth(Index steps) const {
    // The first sweep brings out the fastest-growing part of an irregular vector, and the second measures it.
    Pack y(state.size());
    Pack work;
    for (Index i = 0; i < state.size(); ++i) y[i] = Lanes::all(irregular_entry(i));
    double growth = 1;
    for (int round = 0; round < 2; ++round) {
        const double before = dot(y, y.data())[0];
        for (Index j = 0; j < steps; ++j) state.step(y, {}, nullptr, work);
        const double after = dot(y, y.data())[0];
        if (!std::isfinite(after)) return HUGE_VAL;
        if (after > before) growth = std::max(growth, std::sqrt(after / before));
    }
    return growth;
}

}  // namespace paraopt
