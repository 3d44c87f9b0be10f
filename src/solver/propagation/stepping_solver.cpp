#include <omp.h>

#include <cstring>
#include <map>

#include "solver/propagation/coupled_steps.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

bool is_zero(const Pack& x) {
    const auto* values = reinterpret_cast<const double*>(x.data());
    return std::all_of(values, values + x.size() * Lanes::count, [](double value) { return value == 0; });
}

/// Propagates by the steps of a θ-method or a Runge–Kutta method, on sparse factors, eight intervals at a time.
class SteppingSolver final : public IntervalSolver {
  public:
    SteppingSolver(const SpatialOperator& space, const Trajectory& y_desired, const TimeGrid& grid,
                   Propagator propagator)
        : space_(space),
          grid_(grid),
          propagator_(std::move(propagator)),
          steps_(propagator_.steps),
          length_(grid.interval_length / static_cast<double>(steps_)),
          g_(grid.gamma_hat / static_cast<double>(steps_)),
          peeled_(grid.tracking && propagator_.scheme == Scheme(ThetaMethod{1})),
          workspaces_(omp_get_max_threads()) {
        constexpr double most_values = 2e7;  // a thread holds a few vectors of this length for each of eight intervals
        if (explicit_width() / 2 * static_cast<double>(space.size()) > most_values) {
            fail("{}: steps times stages times components must stay below {:.0e}", propagator_.name(), most_values);
        }
        if (!grid.tracking || peeled_) plain_.emplace(space, propagator_.scheme, length_, 0);
        if (!grid.tracking) return;
        y_desired_ = {y_desired.times, space.order * y_desired.values};
        // In `ie`, the nodes inside an interval are coupled as the steps of `ie-fdto` are, and the ends follow from
        // them.
        const Scheme inner = peeled_ ? implicit_euler_fdto().scheme : propagator_.scheme;
        const Index count = steps_ - (peeled_ ? 1 : 0);
        samples_ = stage_samples(inner);
        if (count > 0) coupled_.emplace(space, inner, count, length_, g_, plain_ ? &*plain_ : nullptr);
    }

    void propagate(States& ends, const Propagation& task) override {
        const Index packs = groups_of(Lanes::count, ends.cols());
        if (!task.linear) warm_controls_.resize(packs);
        if (task.inner_nodes != nullptr) task.inner_nodes->assign(steps_ - 1, States(ends.rows(), ends.cols()));
        parallel_for(packs, [&](Index pack) { propagate_pack(ends, pack, task, workspaces_[omp_get_thread_num()]); });
    }

    [[nodiscard]] bool is_iterative() const override { return coupled_.has_value(); }

    [[nodiscard]] double explicit_width() const override {
        const auto* tableau = std::get_if<Tableau>(&propagator_.scheme);
        return 2 * static_cast<double>(steps_) * static_cast<double>(tableau != nullptr ? tableau->stages() : 1);
    }

    [[nodiscard]] ExplicitForm explicit_form() const override { return assemble_interval(space_, grid_, propagator_); }

  private:
    struct Workspace {
        PackEnds ends;
        PackEnds inputs;
        Pack controls;
        CoupledSteps::Workspace coupled;
    };

    /// Lanes past the last column repeat it.
    void load(const States& ends, Index pack, Part part, Pack& x) const {
        const Index first = pack * Lanes::count;
        const Index top = part == Part::state ? 0 : space_.size();
        const bool is_full = first + Lanes::count <= ends.cols();
        x.resize(space_.size());
        for (Index i = 0; i < space_.size(); ++i) {
            prefetch_below(ends, top + i, first, Lanes::count);
            const double* row = &ends(top + i, first);
            Lanes& lanes = x[space_.place(i)];
            if (is_full) std::memcpy(&lanes, row, sizeof(lanes));
            for (Index k = 0; !is_full && k < Lanes::count; ++k) lanes.v[k] = row[std::min(k, ends.cols() - first - 1)];
        }
    }

    void store(const Pack& x, Part part, Index pack, States& ends) const {
        const Index first = pack * Lanes::count;
        const Index top = part == Part::state ? 0 : space_.size();
        const bool is_full = first + Lanes::count <= ends.cols();
        for (Index i = 0; i < space_.size(); ++i) {
            prefetch_below(ends, top + i, first, Lanes::count);
            double* row = &ends(top + i, first);
            const Lanes& lanes = x[space_.place(i)];
            if (is_full) std::memcpy(row, &lanes, sizeof(lanes));
            for (Index k = 0; !is_full && k < ends.cols() - first; ++k) row[k] = lanes.v[k];
        }
    }

    /// `intervals` is the first and the last interval of the pack.
    void subtract_desired(std::pair<Index, Index> intervals, Index step, Lanes* stages) const {
        const Index stride = samples_.back().stage + 1;
        for (const StageSample& sample : samples_) {
            // Neighbouring intervals mostly blend the same samples of y_d, so gather the lanes' weights by sample.
            std::map<Index, Lanes> weights;
            for (Index k = 0; k < Lanes::count; ++k) {
                const Index interval = std::min(intervals.first + k, intervals.second);
                const auto blend =
                    y_desired_.blend((static_cast<double>(interval * steps_ + step) + sample.fraction) * length_);
                weights[blend.before].v[k] += sample.weight * (1 - blend.weight);
                weights[blend.after].v[k] += sample.weight * blend.weight;
            }
            for (const auto& [column, weight] : weights) {
                for (Index i = 0; i < space_.size(); ++i) {
                    subtract_product(stages[i * stride + sample.stage], y_desired_.values(i, column), weight);
                }
            }
        }
    }

    /// With terminal cost the adjoint does not depend on the state, so it goes first.
    void sweep_in_turn(Workspace& work, Part wanted, const StepObserver& observe) const {
        const Index size = plain_->state.stage_size();
        resize_large(work.controls, steps_ * size);
        for (Index j = steps_ - 1; j >= 0; --j) {
            if (j == 0 && wanted == Part::state && propagator_.scheme == Scheme(ThetaMethod{1})) {
                std::ranges::copy(work.ends.lambda, work.controls.begin());  // `ie` emits what it was given
                break;
            }
            plain_->adjoint.step(work.ends.lambda, 0, nullptr, &work.controls[j * size], work.coupled.step);
            if (observe) observe(Part::adjoint, j, work.ends.lambda);
        }
        for (Index j = 0; j < steps_ && wanted != Part::adjoint; ++j) {
            plain_->state.step(work.ends.y, -g_, &work.controls[j * size], nullptr, work.coupled.step);
            if (observe) observe(Part::state, j, work.ends.y);
        }
    }

    void sweep_coupled(Workspace& work, Pack& controls, const DesiredSubtractor& desired, double tolerance,
                       const StepObserver& observe) const {
        if (peeled_) work.inputs = work.ends;
        if (coupled_) coupled_->solve(work.ends, controls, desired, tolerance, observe, work.coupled);
        if (!peeled_) return;
        if (desired) desired(-1, work.inputs.y.data());
        plain_->state.step(work.ends.y, -g_, work.inputs.lambda.data(), nullptr, work.coupled.step);
        plain_->adjoint.step(work.ends.lambda, g_, work.inputs.y.data(), nullptr, work.coupled.step);
    }

    void propagate_pack(States& ends, Index pack, const Propagation& task, Workspace& work) {
        load(ends, pack, Part::state, work.ends.y);
        load(ends, pack, Part::adjoint, work.ends.lambda);
        StepObserver observe;
        if (task.inner_nodes != nullptr) {
            observe = [&](Part part, Index step, const Pack& x) {
                const Index node = step + (part == Part::state || peeled_ ? 1 : 0);
                if (node > 0 && node < steps_) store(x, part, pack, (*task.inner_nodes)[node - 1]);
            };
        }
        if (!grid_.tracking) {
            if (!observe && is_zero(work.ends.y) && is_zero(work.ends.lambda)) return;  // as from a zero initial guess
            sweep_in_turn(work, task.wanted, observe);
        } else if (task.linear) {
            work.controls.clear();
            sweep_coupled(work, work.controls, {}, task.tolerance, observe);
        } else {
            const std::pair intervals(task.first_interval + pack * Lanes::count, task.first_interval + ends.cols() - 1);
            const auto desired = [&](Index step, Lanes* stages) { subtract_desired(intervals, step, stages); };
            sweep_coupled(work, warm_controls_[pack], desired, task.tolerance, observe);
        }
        if (task.wanted != Part::adjoint) store(work.ends.y, Part::state, pack, ends);
        if (task.wanted != Part::state) store(work.ends.lambda, Part::adjoint, pack, ends);
    }

    const SpatialOperator& space_;
    TimeGrid grid_;
    Propagator propagator_;
    Index steps_;
    double length_;
    double g_;
    bool peeled_;
    Trajectory y_desired_;
    std::vector<StageSample> samples_;
    std::optional<StepperPair> plain_;
    std::optional<CoupledSteps> coupled_;
    std::vector<Pack> warm_controls_;  ///< from the last outer iterate
    std::vector<Workspace> workspaces_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_stepping_solver(const SpatialOperator& space, const Trajectory& y_desired,
                                                     const TimeGrid& grid, const Propagator& propagator) {
    return std::make_unique<SteppingSolver>(space, y_desired, grid, propagator);
}

}  // namespace paraopt
