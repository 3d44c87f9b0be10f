#include "solver/outer/active_set.hpp"

#include "solver/outer/newton_krylov.hpp"
#include "solver/propagation/bounded/bounded_solver.hpp"
#include "solver/propagation/bounded/dual_search.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

class ActiveSetSteps final : public OuterStep {
  public:
    explicit ActiveSetSteps(const OuterRun& run)
        : run_(run), parts_(run.parts), iterate_(run.iterate), fine_(dynamic_cast<BoundedSolver&>(*parts_.fine)) {}

    std::optional<IterationRecord> take() override {
        constexpr int most_idle_steps = 3;
        if (idle_steps_ == most_idle_steps || !std::isfinite(iterate_.residual)) return std::nullopt;
        if (iterate_.known_error) return subtract_known_error();
        if (!has_started_) start();
        choose_strength();
        NewtonStep step = solve_for_held_controls();
        step.record.step = StepKind::active_set;
        step.record.damping = move_along(step.change);
        const double before = iterate_.residual;
        iterate_.measure(is_steady_ ? run_.result.tol : before);
        idle_steps_ = is_steady_ && iterate_.strength() == 1 && iterate_.residual > before / 2 ? idle_steps_ + 1 : 0;
        return step.record;
    }

  private:
    using Controls = BoundedSolver::Controls;

    /// The zero guess says nothing about the active set, so a run from there first solves the problem without bounds.
    void start() {
        has_started_ = true;
        (void)iterate_.update_coarse();
        const bool is_cold = global_norm(parts_.communicator, iterate_.x) == 0;
        is_cold ? fine_.hold_none() : fine_.hold_active();
        is_steady_ = is_cold;
    }

    /// The estimate of the error was itself a step of this method.
    IterationRecord subtract_known_error() {
        const NewtonStep step = std::move(iterate_.known_error.value());
        iterate_.x += step.change;
        iterate_.measure(0);
        fine_.hold_active();
        point_.reset();
        return step.record;
    }

    void choose_strength() {
        constexpr double stride = 10;
        constexpr int most_short_steps = 2;
        double strength = iterate_.strength();
        if (strength < 1 && is_settled_) {
            strength = stride * strength < 0.5 ? stride * strength : 1;
            may_weaken_ = false;
        } else if (may_weaken_ && short_steps_ >= most_short_steps) {
            strength /= stride;
        }
        if (run_.iterations_left() == 1) strength = 1;  // the last residual must be that of the true problem
        if (strength == iterate_.strength()) return;
        iterate_.set_strength(strength);
        point_.reset();
        short_steps_ = 0;
        is_steady_ = is_settled_ = false;
    }

    /// The step from x to the solution of the linear problem. While the active set changes, it need not be accurate.
    NewtonStep solve_for_held_controls() {
        // An error can mislead the search for the step's length. So a run that takes many steps solves more accurately.
        constexpr double usual_forcing = 1e-3;  // the share of f that it may leave
        constexpr int usual_steps = 8;
        constexpr double tightening = 0.3;
        constexpr double rounding = 1e-13;
        const double forcing =
            std::max(usual_forcing * std::pow(tightening, std::max(++steps_ - usual_steps, 0)), rounding);
        constexpr double share_of_goal = 0.3;
        const double goal = share_of_goal * run_.result.tol;
        const double aim = is_steady_ ? goal : forcing * iterate_.residual;
        timed(parts_.timings.fine, [&] {
            const Propagation task = {.tolerance = error_for(aim), .keeps_active_set = true};
            parts_.matching.evaluate(fine_, task, iterate_.x, iterate_.outputs, iterate_.f);
        });
        const double first = global_norm(parts_.communicator, iterate_.f);
        const double share = is_steady_ ? rounding : forcing;
        accuracy_ = std::max(goal, share * first);
        return solve_linear_terms(parts_, iterate_, iterate_.f, {share, goal});
    }

    /// The error of one interval that a residual of this size does not notice.
    [[nodiscard]] double error_for(double residual) const {
        constexpr double margin = 0.05;
        return margin * residual / std::sqrt(parts_.system.intervals);
    }

    /// Takes as much of the step as lowers the dual most, and returns that share. Then it holds the new active set.
    double move_along(const States& change) {
        constexpr double few_changes = 1e-3;  // of all control values
        constexpr double short_step = 0.2;
        const Stopwatch stopwatch(parts_.timings.fine);
        States inputs;
        parts_.matching.spread(iterate_.x + change, Terms::affine, inputs);
        Controls next = fine_.held_controls(
            std::move(inputs), {.first_interval = parts_.matching.first(), .tolerance = error_for(accuracy_)});
        double length = 1;
        if (point_) {
            length = move_point(*point_, std::move(next));
        } else {
            point_ = std::move(next);
        }
        iterate_.x += length * change;

        double changes = fine_.hold_as_in(*point_);
        parts_.communicator.sum({&changes, 1});
        is_steady_ = changes == 0 && iterate_.strength() == 1;
        is_settled_ = changes <= few_changes * parts_.control_values() && length == 1;
        if (length < short_step) ++short_steps_;
        return length;
    }

    /// Moves the point towards `next`, and returns the share of the way.
    double move_point(Controls& point, Controls next) {
        const auto add = [](Controls& x, double factor, const Controls& y) {
            parallel_for(std::ssize(x), [&](Index pack) {
                update(Lanes::all(1), x[pack].controls, Lanes::all(factor), y[pack].controls.data());
                update(Lanes::all(1), x[pack].signal, Lanes::all(factor), y[pack].signal.data());
            });
        };
        add(next, -1, point);
        const double length = dual_step_length([&](const Lanes& trial) {
            double slope = fine_.dual_slope(point, next, trial[0]);
            parts_.communicator.sum({&slope, 1});
            return Lanes::all(slope);
        })[0];
        add(point, length, next);
        return length;
    }

    OuterRun run_;
    SolverParts& parts_;
    Iterate& iterate_;
    BoundedSolver& fine_;
    std::optional<Controls> point_;  ///< at x, after a first step at this strength
    double accuracy_ = 0;            ///< the residual that the last linear solve aimed at
    bool has_started_ = false;
    bool is_steady_ = false;   ///< the active set may well be the final one
    bool is_settled_ = false;  ///< it has hardly changed in a full step
    bool may_weaken_ = true;   ///< until the problem of one strength has been solved
    int short_steps_ = 0;      ///< at this strength
    int steps_ = 0;
    int idle_steps_ = 0;
};

}  // namespace

std::unique_ptr<OuterStep> make_bounded_steps(const OuterRun& run) {
    std::deque<std::unique_ptr<OuterStep>> kinds;
    if (!run.parts.plan.is_accelerated) kinds.push_back(make_fast_plain_steps(run));
    kinds.push_back(std::make_unique<ActiveSetSteps>(run));
    return make_steps_in_turn(std::move(kinds));
}

}  // namespace paraopt
