#include "solver/propagation/bounded/bounded_solver.hpp"

#include <numeric>

#include "solver/algebra/gather.hpp"

namespace paraopt {
namespace {

/// The sum of work(pack), in an order that does not depend on the threads.
template <class Work>
double sum_over_packs(std::size_t packs, const Work& work) {
    std::vector<double> parts(packs);
    parallel_for(std::ssize(parts), [&](Index pack) { parts[pack] = work(pack); });
    return std::accumulate(parts.begin(), parts.end(), 0.0);
}

bool holds_none(const BoundedPack& pack, const ActiveSet& active) {
    return on_all_ranks(count_held(active) == 0, pack.box.ranks());
}

}  // namespace

void BoundedSolver::propagate(States& ends, const Propagation& task) {
    intervals_ = ends.cols();
    for (Index first = std::ssize(packs_) * Lanes::count; first < intervals_; first += Lanes::count) {
        PackBox box(system(), propagator(), {task.first_interval + first, task.first_interval + intervals_ - 1});
        const Index size = box.size();
        packs_.push_back({.box = std::move(box), .held = ActiveSet(size)});
    }
    holding_ = task.terms == Terms::linear ? Holding::at_zero
               : task.keeps_active_set     ? Holding::on_bounds
                                           : Holding::none;
    SteppingSolver::propagate(ends, task);
    if (task.values_at_bound == nullptr) return;
    *task.values_at_bound = sum_over_packs(packs_.size(), [&](Index pack) {
        return static_cast<double>(count_held(packs_[pack].active, lanes_of(pack)));
    });
}

void BoundedSolver::forget_runs() {
    SteppingSolver::forget_runs();
    packs_.clear();
    strength_ = 1;
    recorded_ = nullptr;
}

void BoundedSolver::load_trajectories() {
    SteppingSolver::load_trajectories();
    packs_.clear();
}

void BoundedSolver::linearise(const States& ends, Index first_interval, Unsolved /*unsolved*/) {
    constexpr double accuracy = 1e-9;  // of the solution whose active set is taken
    States outputs = ends;
    propagate(outputs, {.first_interval = first_interval, .tolerance = accuracy * ends.norm()});
    hold_active();
}

PackOutcome BoundedSolver::solve_pack(Index number, const PackTask& task, PackWorkspace& work) {
    BoundedPack& pack = packs_[number];
    const BoundedTask bounded = {task, pack, holding_, strength_,
                                 recorded_ != nullptr ? &(*recorded_)[number].signal : nullptr};
    if (method_ == BoundedMethod::one_way_sweeps) return solve_one_way(bounded, work);
    // With no tolerance to meet, the guess is the solution. It means something only to the method that made it.
    const bool may_be_free = std::isinf(task.tolerance) && !on_all_ranks(pack.active.empty(), pack.box.ranks())
                                 ? pack.was_free
                                 : holds_none(pack, holding_ == Holding::none ? pack.active : pack.held);
    const auto outcome = may_be_free && strength_ == 1 ? solve_as_free(bounded, work) : std::nullopt;
    if (task.guess != nullptr) pack.was_free = outcome.has_value();
    if (outcome) return *outcome;
    if (held_steps_) return held_steps_->solve(bounded, work);
    std::call_once(steps_made_, [&] { steps_.emplace(system(), propagator(), method_); });
    return steps_.value().solve(bounded, work);
}

void BoundedSolver::factorise_all_steps() {
    SteppingSolver::factorise_all_steps();
    held_steps_.emplace(system(), propagator());
}

PackOutcome BoundedSolver::solve_one_way(const BoundedTask& bounded, PackWorkspace& work) {
    BoundedPack& pack = bounded.pack;
    PackTask task = bounded.task;
    task.limit_controls = [&](Pack& controls) {
        if (strength_ != 1) lanes_as_rows(controls) *= strength_;
        if (bounded.signal != nullptr) *bounded.signal = controls;
        if (holding_ == Holding::at_zero) return keep_free(pack.held, controls);
        if (holding_ == Holding::none) pack.box.find_active(controls, pack.active);
        pack.box.hold(holding_ == Holding::none ? pack.active : pack.held, controls);
    };
    return SteppingSolver::solve_pack(0, task, work);
}

std::optional<PackOutcome> BoundedSolver::solve_as_free(const BoundedTask& bounded, PackWorkspace& work) {
    if (holding_ != Holding::none && bounded.signal == nullptr)
        return SteppingSolver::solve_pack(0, bounded.task, work);
    BoundedPack& pack = bounded.pack;
    Pack& signal = bounded.signal != nullptr ? *bounded.signal : work.signal;
    signal.resize(pack.box.size());
    const Index width = pack.box.size() / propagator().steps;
    PackTask task = bounded.task;
    task.observe_source = [&](Part part, Index step, const Lanes* source) {
        if (part == Part::state) std::copy_n(source, width, signal.data() + step * width);
        if (bounded.task.observe_source) bounded.task.observe_source(part, step, source);
    };
    const PackOutcome outcome = SteppingSolver::solve_pack(0, task, work);
    if (holding_ != Holding::none) return outcome;
    pack.box.find_active(signal, pack.active);
    if (holds_none(pack, pack.active)) return outcome;
    pack.box.hold(pack.active, signal);
    *task.guess = signal;
    return std::nullopt;
}

void BoundedSolver::hold_none() {
    for (BoundedPack& pack : packs_) pack.held.assign(pack.box.size(), {});
}

void BoundedSolver::hold_active() {
    for (BoundedPack& pack : packs_) pack.held = pack.active;
}

double BoundedSolver::hold_as_in(const Controls& controls) {
    return sum_over_packs(packs_.size(), [&](Index number) {
        BoundedPack& pack = packs_[number];
        pack.box.find_active(controls[number].signal, pack.active);
        const Index changes = count_changes(pack.active, pack.held, lanes_of(number));
        pack.held = pack.active;
        return static_cast<double>(changes);
    });
}

Eigen::MatrixXd BoundedSolver::free_shares(Index parts) const {
    const Index controls = system().control.width(system().size);
    const Index steps = propagator().steps;
    const auto stages = static_cast<Index>(stage_count(propagator().with_steps(1)));
    Eigen::MatrixXd shares = Eigen::MatrixXd::Zero(parts * controls, intervals_);
    for (Index l = 0; l < intervals_; ++l) {
        const ActiveSet& held = packs_[l / Lanes::count].held;
        // Each of these slices lies in one step and in one part.
        for (Index slice = 0; slice < steps * parts; ++slice) {
            for (Index i = 0; i < controls * stages; ++i) {
                if ((held[slice / parts * controls * stages + i].any() >> l % Lanes::count & 1U) == 0)
                    ++shares(slice / steps * controls + i / stages, l);
            }
        }
    }
    return shares / static_cast<double>(steps * stages);
}

BoundedSolver::Controls BoundedSolver::held_controls(States ends, Propagation task) {
    Controls controls(packs_.size());
    task.keeps_active_set = true;
    task.wanted = Part::adjoint;
    recorded_ = &controls;
    propagate(ends, task);
    recorded_ = nullptr;
    parallel_for(std::ssize(packs_), [&](Index pack) {
        controls[pack].controls = controls[pack].signal;
        packs_[pack].box.hold(packs_[pack].held, controls[pack].controls);
    });
    return controls;
}

double BoundedSolver::dual_slope(const Controls& from, const Controls& change, double length) const {
    return sum_over_packs(packs_.size(), [&](Index pack) {
        const Lanes slopes = packs_[pack].box.dual_slope(from[pack], change[pack], Lanes::all(length));
        double sum = 0;
        for (Index lane = 0; lane < lanes_of(pack); ++lane) sum += slopes[lane];
        return sum;
    });
}

}  // namespace paraopt
