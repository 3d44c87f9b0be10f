// The kinds of step that are taken in full, with no safeguard.

#include "solver/outer/krylov.hpp"
#include "solver/outer/newton_krylov.hpp"
#include "solver/outer/outer_step.hpp"

namespace paraopt {
namespace {

/// The coarse solve of an outer iteration.
class CoarseStep {
  public:
    explicit CoarseStep(const OuterRun& run) : run_(run) {}

    /// Subtracts Ã⁻¹·f from `target`, and returns the record but for its residual. The values of f are lost.
    IterationRecord subtract(States& f, States& target) {
        // A run that is slow from its second step on might be so through GMRES, so from then on its steps are checked.
        constexpr double slow_rate = 0.9;
        const auto& history = run_.result.history;
        is_checked_ =
            is_checked_ || (history.size() > 2 && history.back().residual > slow_rate * history.rbegin()[1].residual);
        const bool is_refreshed = run_.iterate.update_coarse();
        const GmresOutcome outcome = run_.iterate.subtract_coarse_solve(f, target, {.is_checked = is_checked_});
        return {.gmres_iterations = outcome.iterations, .is_refreshed = is_refreshed};
    }

  private:
    OuterRun run_;
    bool is_checked_ = false;
};

class PlainSteps final : public OuterStep {
  public:
    explicit PlainSteps(const OuterRun& run) : iterate_(run.iterate), coarse_(run) {}

    std::optional<IterationRecord> take() override {
        IterationRecord record = coarse_.subtract(iterate_.f, iterate_.x);
        record.residual = iterate_.measure(iterate_.residual);
        return record;
    }

    [[nodiscard]] bool knows_when_to_stop() const override { return false; }

  private:
    Iterate& iterate_;
    CoarseStep coarse_;
};

class FastPlainSteps final : public OuterStep {
  public:
    explicit FastPlainSteps(const OuterRun& run) : parts_(run.parts), iterate_(run.iterate), plain_(run) {}

    std::optional<IterationRecord> take() override {
        // The first step can raise the residual a great deal, even where the later ones are fast.
        constexpr double slow_rate = 0.5;
        if (is_slow_ || !std::isfinite(iterate_.residual)) return std::nullopt;
        const double before = iterate_.residual;
        earlier_ = iterate_.x;
        IterationRecord record = plain_.take().value();
        const bool is_first = std::exchange(is_first_, false);
        is_slow_ = !std::isfinite(record.residual) || (!is_first && record.residual > slow_rate * before);
        if (is_slow_)
            parts_.system.log->note({"outer iteration", "flexible GMRES", "a plain step did not halve the residual"});
        if (!is_slow_ || record.residual < before) return record;
        parts_.fine->forget_failure();
        iterate_.x.swap(earlier_);
        record.damping = 0;
        record.residual = iterate_.measure(before);
        return record;
    }

  private:
    SolverParts& parts_;
    Iterate& iterate_;
    PlainSteps plain_;
    States earlier_;
    bool is_first_ = true;
    bool is_slow_ = false;
};

/// An enhanced coarse propagator is exact on a subspace, but nothing keeps it from being worse on the rest. So a plain
/// run from the same guess stands by, and the better of the two iterates goes on. In a large problem the plain run is
/// advanced only when the enhanced one falls behind what the plain rate so far promises.
class EnhancedSteps final : public OuterStep {
  public:
    explicit EnhancedSteps(const OuterRun& run)
        : run_(run), plain_(run.parts), enhanced_steps_(run), plain_steps_({run.parts, plain_, run.result}) {
        plain_.x = run.iterate.x;
        plain_.residual = run.iterate.residual;
    }

    std::optional<IterationRecord> take() override {
        IterationRecord record = enhanced_steps_.take().value();
        // The basis is nearly empty in the first step, so that step tells the plain rate.
        if (++taken_ == 1) plain_rate_ = std::min(record.residual / plain_.residual, plain_rate_);
        const double promised = plain_.residual * std::pow(plain_rate_, taken_ - plain_taken_) * (1 + slack);
        if (record.residual <= promised && !run_.parts.system.is_small()) return record;
        const std::int64_t gmres_iterations = catch_up();
        if (!std::isfinite(plain_.residual) || record.residual <= plain_.residual * (1 + slack)) return record;
        record.gmres_iterations += gmres_iterations;
        run_.parts.system.log->note(
            {"subspace enhancement", "the iterate of plain ParaOpt, at least once", "that had the smaller residual"});
        run_.iterate.x = plain_.x;
        run_.iterate.gmres_hit_limit = run_.iterate.gmres_hit_limit || plain_.gmres_hit_limit;
        record.residual = run_.iterate.measure(0);
        return record;
    }

    [[nodiscard]] bool knows_when_to_stop() const override { return false; }

  private:
    static constexpr double slack = 0.01;  // residuals this close count as equal

    /// Returns the iterations of GMRES.
    std::int64_t catch_up() {
        std::int64_t gmres_iterations = 0;
        if (plain_taken_ == 0) plain_.measure(plain_.residual);
        for (; plain_taken_ < taken_ && std::isfinite(plain_.residual); ++plain_taken_) {
            const double before = plain_.residual;
            gmres_iterations += plain_steps_.take().value().gmres_iterations;
            plain_rate_ = std::min(plain_.residual / before, plain_rate_);
        }
        return gmres_iterations;
    }

    OuterRun run_;
    Iterate plain_;
    PlainSteps enhanced_steps_;
    PlainSteps plain_steps_;
    double plain_rate_ = 0.5;  ///< the best so far, and hopeful at first
    int taken_ = 0;
    int plain_taken_ = 0;
};

class NewtonSteps final : public OuterStep {
  public:
    explicit NewtonSteps(const OuterRun& run) : run_(run) {}

    std::optional<IterationRecord> take() override {
        Iterate& iterate = run_.iterate;
        NewtonStep step = newton_krylov_step(run_.parts, iterate, run_.result.tol);
        iterate.x += step.change;
        step.record.residual = iterate.measure(iterate.residual);
        return step.record;
    }

    [[nodiscard]] bool knows_when_to_stop() const override { return false; }

  private:
    OuterRun run_;
};

/// Inside a cycle the iterate stays where it is, and the residual is that of the recurrence. A verdict needs the true
/// one, so the cycle ends wherever the run might.
class KrylovSteps final : public OuterStep {
  public:
    explicit KrylovSteps(const OuterRun& run) : run_(run), coarse_(run) {}

    std::optional<IterationRecord> take() override {
        constexpr int most_idle_cycles = 2;       // one may only have met rounding or a restart
        constexpr double cycle_rounding = 1e-14;  // the recurrence says nothing below this share of its first residual
        Iterate& iterate = run_.iterate;
        if (iterate.known_error) return subtract_known_error(*iterate.known_error);
        if (needs_elimination()) {
            iterate.eliminate_fine();
            idle_cycles_ = 0;
        }
        if (idle_cycles_ == most_idle_cycles || !std::isfinite(iterate.residual)) return std::nullopt;
        if (!cycle_) cycle_.emplace(run_.parts);
        if (!is_in_cycle_) cycle_->start(iterate.f);
        cycle_->get_right_hand_side(iterate.f);
        States direction;
        set_zero(direction, iterate.x.rows(), iterate.x.cols());
        IterationRecord record = coarse_.subtract(iterate.f, direction);
        record.residual = cycle_->extend(std::move(direction), run_.result.tol);
        is_in_cycle_ = record.residual > std::max(run_.result.tol, cycle_rounding * iterate.residual) &&
                       !cycle_->is_full() && run_.iterations_left() > 1;
        if (!is_in_cycle_) record.residual = end_cycle(*cycle_, record.residual);
        return record;
    }

  private:
    /// A cycle that was idle shows as much as a slow one. The elimination then needs a few iterations of its own.
    bool needs_elimination() {
        constexpr std::int64_t own_iterations = 10;
        const auto& patience = run_.parts.plan.elimination_patience;
        const bool is_slow = patience && (++steps_ > *patience || idle_cycles_ > 0 ||
                                          (steps_ > 1 && run_.iterations_left() == own_iterations));
        return is_slow && !run_.iterate.has_elimination();
    }

    double end_cycle(const KrylovCycle& cycle, double expected) {
        constexpr double least_gain = 1e-3;  // a cycle that gains a smaller share is idle
        Iterate& iterate = run_.iterate;
        const double before = iterate.residual;
        cycle.finish(iterate.x);
        iterate.measure(std::isfinite(expected) ? std::max(expected, run_.result.tol) : before);
        idle_cycles_ = iterate.residual > (1 - least_gain) * before ? idle_cycles_ + 1 : 0;
        return iterate.residual;
    }

    /// The estimate of the error was itself a cycle of this method, so its work need not be done again.
    IterationRecord subtract_known_error(const NewtonStep& step) {
        IterationRecord record = step.record;
        run_.iterate.x += step.change;
        record.residual = run_.iterate.measure(0);
        return record;
    }

    OuterRun run_;
    CoarseStep coarse_;
    std::optional<KrylovCycle> cycle_;
    bool is_in_cycle_ = false;
    Index steps_ = 0;
    int idle_cycles_ = 0;
};

class StepsInTurn final : public OuterStep {
  public:
    explicit StepsInTurn(std::deque<std::unique_ptr<OuterStep>> kinds) : kinds_(std::move(kinds)) {}

    std::optional<IterationRecord> take() override {
        for (; !kinds_.empty(); kinds_.pop_front()) {
            if (auto record = kinds_.front()->take()) return record;
        }
        return std::nullopt;
    }

  private:
    std::deque<std::unique_ptr<OuterStep>> kinds_;
};

}  // namespace

std::unique_ptr<OuterStep> make_plain_steps(const OuterRun& run) { return std::make_unique<PlainSteps>(run); }
std::unique_ptr<OuterStep> make_enhanced_steps(const OuterRun& run) { return std::make_unique<EnhancedSteps>(run); }
std::unique_ptr<OuterStep> make_krylov_steps(const OuterRun& run) { return std::make_unique<KrylovSteps>(run); }
std::unique_ptr<OuterStep> make_newton_steps(const OuterRun& run) { return std::make_unique<NewtonSteps>(run); }

std::unique_ptr<OuterStep> make_fast_plain_steps(const OuterRun& run) { return std::make_unique<FastPlainSteps>(run); }

std::unique_ptr<OuterStep> make_steps_in_turn(std::deque<std::unique_ptr<OuterStep>> kinds) {
    return std::make_unique<StepsInTurn>(std::move(kinds));
}

}  // namespace paraopt
