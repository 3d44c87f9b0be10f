#include "solver/coarse/control_elimination.hpp"

#include "solver/algebra/gather.hpp"
#include "solver/propagation/stepping/pack_transfer.hpp"

namespace paraopt {

ControlElimination::ControlElimination(const OptimalitySystem& system, const Matching& matching,
                                       const Propagator& coarse, Communicator& communicator)
    : system_(system),
      space_(system.space.value()),
      matching_(matching),
      communicator_(communicator),
      grid_(system, coarse),
      steppers_(system, coarse.scheme, {grid_}),
      values_(system.intervals * grid_.steps * steppers_.state.source_size()) {
    constexpr double most_growth = 1e4;  // T grows as its square
    if (!(std::ranges::max(communicator.gather(steppers_.sweep_growth(system.intervals * grid_.steps))) < most_growth))
        return;
    loop_.resize(values_, values_);
    const auto fill = [&](Index group) {
        const Index first = group * Lanes::count;
        const Index count = std::min(Lanes::count, values_ - first);
        Pack units(values_);
        for (Index lane = 0; lane < count; ++lane) units[first + lane][lane] = 1;
        Pack signal = sweep(units, nullptr, nullptr);
        loop_.middleCols(first, count) = -lanes_as_rows(signal).topRows(count).transpose();
    };
    // Only the calling thread may talk to the other ranks.
    const Index groups = groups_of(Lanes::count, values_);
    if (communicator.size() == 1) parallel_for(groups, fill);
    for (Index group = 0; communicator.size() > 1 && group < groups; ++group) fill(group);
}

void ControlElimination::set_free_shares(const Eigen::MatrixXd& shares) {
    const std::vector<double> all = joined({shares.data(), static_cast<std::size_t>(shares.size())}, communicator_);
    const Index stages = values_ / std::ssize(all);
    free_ = Eigen::VectorXd::NullaryExpr(values_, [&](Index i) { return all[i / stages]; });
    Eigen::MatrixXd matrix = free_.asDiagonal() * loop_;
    matrix.diagonal().array() += 1;
    factor_.emplace(matrix);
}

void ControlElimination::subtract_solution(const States& right, States& x) const {
    Pack controls = sweep(Pack(values_), &right, nullptr);
    auto first_lane = lanes_as_rows(controls).row(0);
    first_lane = factor_.value().solve(free_.cwiseProduct(first_lane.transpose())).transpose();
    static_cast<void>(sweep(controls, &right, &x));
}

void ControlElimination::pass(Index interface, Part part, Pack& values, const States* jumps, States* x) const {
    const Index top = part == Part::state ? 0 : system_.size;
    for (Index i = 0; jumps != nullptr && interface < jumps->cols() && i < system_.size; ++i) {
        Lanes& value = values[space_.place(i)];
        value = value + Lanes::all((*jumps)(top + i, interface));
        if (x != nullptr) (*x)(top + i, interface) -= value[0];
    }
}

Pack ControlElimination::closed(const Pack& y) const {
    Pack lambda(y.size());
    if (!system_.has_closure()) return lambda;
    States ends(2 * system_.size, Lanes::count);
    store_pack(space_, y, 0, Part::state, ends);
    for (Index lane = 0; lane < Lanes::count; ++lane)
        ends.col(lane).tail(system_.size) = system_.closure(ends.col(lane).head(system_.size), Terms::linear);
    load_pack(space_, ends, 0, Part::adjoint, lambda);
    return lambda;
}

Pack ControlElimination::sweep(const Pack& controls, const States* jumps, States* x) const {
    const Index steps = matching_.interval_count() * grid_.steps;
    const Index width = steppers_.state.source_size();
    const Index first = matching_.first() * grid_.steps * width;
    const Index output_width = system_.is_two_way() ? steppers_.state.emitted_size() : 0;
    Pack outputs(steps * output_width);
    const auto outputs_of = [&](Index step) { return output_width > 0 ? &outputs[step * output_width] : nullptr; };
    Pack signal(values_);
    Pack carried(system_.size);
    Pack values(system_.size);
    Pack work;
    in_turn(communicator_, 1, values_of(lanes_as_rows(carried)), [&] {
        values = carried;
        for (Index j = 0; j < steps; ++j) {
            const auto emitted = output_width > 0 ? std::optional(outputs_of(j)) : std::nullopt;
            steppers_.state.step(values, {-grid_.coupling, &controls[first + j * width]}, emitted, work);
            if ((j + 1) % grid_.steps == 0) pass(j / grid_.steps, Part::state, values, jumps, x);
        }
        std::ranges::copy(values, carried.begin());
    });
    in_turn(communicator_, -1, values_of(lanes_as_rows(carried)), [&] {
        values = matching_.is_last() ? closed(values) : carried;
        for (Index j = steps - 1; j >= 0; --j) {
            if ((j + 1) % grid_.steps == 0) pass(j / grid_.steps, Part::adjoint, values, jumps, x);
            steppers_.adjoint.step(values, {grid_.coupling_q, outputs_of(j)}, &signal[first + j * width], work);
        }
        std::ranges::copy(values, carried.begin());
    });
    communicator_.sum(values_of(lanes_as_rows(signal)));
    return signal;
}

}  // namespace paraopt
