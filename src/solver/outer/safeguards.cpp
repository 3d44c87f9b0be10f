#include "solver/outer/safeguards.hpp"

#include <deque>

#include "solver/algebra/arnoldi.hpp"
#include "solver/outer/damping.hpp"
#include "solver/outer/detours.hpp"
#include "solver/outer/newton_krylov.hpp"

namespace paraopt {
namespace {

constexpr Patience patient = {{7, 0.05}, 25};
constexpr Patience hasty = {{1, 0.2}, 6};

bool is_at_rounding(const OuterRun& run) {
    constexpr double rounding = 1e-11;
    return run.iterate.residual < rounding * global_norm(run.parts.communicator, run.iterate.x);
}

/// They run out when one fails, or when two in a row had to be shortened.
class DampedParaOpt final : public OuterStep {
  public:
    explicit DampedParaOpt(const OuterRun& run) : run_(run) {}

    std::optional<IterationRecord> take() override {
        constexpr Damping damping = {2, 0.2};
        Iterate& iterate = run_.iterate;
        if (has_run_out_ || !std::isfinite(iterate.residual)) return std::nullopt;
        IterationRecord record = {.is_refreshed = iterate.update_coarse()};
        States change = States::Zero(iterate.x.rows(), iterate.x.cols());
        record.gmres_iterations = iterate.subtract_coarse_solve(iterate.f, change).iterations;
        record.damping = move_downhill(run_.parts, iterate, *run_.parts.fine, change, damping);
        has_run_out_ = record.damping == 0 || (record.damping < 1 && run_.result.history.back().damping < 1);
        return record;
    }

  private:
    OuterRun run_;
    bool has_run_out_ = false;
};

/// They run out when one fails, when their patience ends, or when the residual is below `enough`.
class DampedNewton final : public OuterStep {
  public:
    DampedNewton(const OuterRun& run, Patience patience, double enough = 0)
        : run_(run), patience_(patience), enough_(enough) {}

    std::optional<IterationRecord> take() override {
        Iterate& iterate = run_.iterate;
        if (iterate.known_error) return subtract_known_error();
        if (patience_.most_steps == 0 || !std::isfinite(iterate.residual) || has_arrived()) return std::nullopt;
        NewtonStep step = newton_krylov_step(run_.parts, iterate, std::max(enough_, run_.result.tol));
        step.record.damping = move_downhill(run_.parts, iterate, *run_.parts.fine, step.change, patience_.damping);
        patience_.most_steps = step.record.damping == 0 ? 0 : patience_.most_steps - 1;
        return step.record;
    }

    [[nodiscard]] bool has_arrived() const { return run_.iterate.residual < enough_; }

  private:
    /// The estimate of the error was itself a Newton step. The residual hid that error, so it cannot judge the step.
    IterationRecord subtract_known_error() {
        Iterate& iterate = run_.iterate;
        const NewtonStep step = std::move(iterate.known_error.value());
        const Checkpoint from = iterate.checkpoint(*run_.parts.fine);
        iterate.x += step.change;
        IterationRecord record = step.record;
        record.damping = std::isfinite(iterate.measure(0)) ? 1 : 0;
        if (record.damping == 0) iterate.go_back(*run_.parts.fine, from);
        return record;
    }

    OuterRun run_;
    Patience patience_;
    double enough_;
};

/// Each stage restarts from the last solution at a greater strength θ. If the path is lost, the run goes back to where
/// it was stuck, so that the verdict rests on a residual of the true problem.
class Continuation final : public OuterStep {
  public:
    explicit Continuation(const OuterRun& run) : run_(run) {}

    std::optional<IterationRecord> take() override {
        if (is_over_ || (!stage_ && is_at_rounding(run_))) return std::nullopt;
        if (!stage_) stuck_ = run_.iterate.checkpoint(*run_.parts.fine);
        if (run_.iterations_left() == 1 && (!stage_ || strength() < 1)) return give_up();
        if (!stage_) {
            run_.iterate.forget_average();
            return start_stage({resting_guess(run_.parts)}, 0, patient);
        }
        if (const auto record = stage_->take()) return record;
        return after_stage(stage_->has_arrived() || is_at_rounding(run_));
    }

  private:
    [[nodiscard]] double strength() const { return run_.iterate.strength(); }

    IterationRecord restart(const Checkpoint& from, double strength) {
        run_.iterate.set_strength(strength);
        run_.iterate.go_back(*run_.parts.fine, {from.x, from.nodes});
        return {.step = StepKind::restart};
    }

    IterationRecord start_stage(const Checkpoint& from, double strength, Patience patience) {
        constexpr double accuracy_on_the_way = 1e-4;
        stage_start_ = run_.result.iterations();
        const double size = global_norm(run_.parts.communicator, from.x);
        stage_.emplace(run_, patience, strength < 1 ? std::max(accuracy_on_the_way * size, run_.result.tol) : 0);
        return restart(from, strength);
    }

    std::optional<IterationRecord> after_stage(bool is_solved) {
        constexpr double shortest_stride = 1.0 / 256;
        constexpr std::int64_t quick_stage = 4;  // iterations, after which the stride may grow
        if (is_solved && strength() == 1) return std::nullopt;
        if (is_solved) {
            if (strength() > 0 && run_.result.iterations() - stage_start_ <= quick_stage) stride_ *= 2;
            reached_ = run_.iterate.checkpoint(*run_.parts.fine);
            reached_strength_ = strength();
        } else {
            stride_ = (strength() - reached_strength_) / 4;
        }
        if (stride_ < shortest_stride || run_.iterations_left() <= patient.most_steps) return give_up();
        return start_stage(reached_, std::min(reached_strength_ + stride_, 1.0), hasty);
    }

    IterationRecord give_up() {
        is_over_ = true;
        return restart(stuck_, 1);
    }

    static constexpr double first_stride = 0.125;

    OuterRun run_;
    Checkpoint stuck_;
    Checkpoint reached_;
    double reached_strength_ = 0;
    double stride_ = first_stride;
    std::optional<DampedNewton> stage_;
    std::int64_t stage_start_ = 0;
    bool is_over_ = false;
};

/// Goes to the solution that other runs have found, if they have, and takes Newton–Krylov steps from there.
class FromOtherRuns final : public OuterStep {
  public:
    using Search = std::optional<Detour> (*)(const SolverParts&);

    FromOtherRuns(const OuterRun& run, Search search) : run_(run), search_(search) {}

    std::optional<IterationRecord> take() override {
        if (newton_) return newton_->take();
        const std::optional<Detour> found = is_at_rounding(run_) ? std::nullopt : search_(run_.parts);
        if (!found) return std::nullopt;
        run_.parts.fine->forget_failure();
        run_.iterate.start_from(found->solution);
        run_.iterate.forget_average();
        run_.iterate.measure(run_.result.tol);
        newton_.emplace(run_, patient);
        return found->record;
    }

  private:
    OuterRun run_;
    Search search_;
    std::optional<DampedNewton> newton_;
};

}  // namespace

std::unique_ptr<OuterStep> make_safeguarded_steps(const OuterRun& run) {
    std::deque<std::unique_ptr<OuterStep>> kinds;
    if (!run.parts.plan.is_accelerated) kinds.push_back(std::make_unique<DampedParaOpt>(run));
    kinds.push_back(std::make_unique<DampedNewton>(run, patient));
    kinds.push_back(std::make_unique<FromOtherRuns>(run, by_larger_gamma));
    kinds.push_back(std::make_unique<Continuation>(run));
    kinds.push_back(std::make_unique<FromOtherRuns>(run, by_single_steps));
    return make_steps_in_turn(std::move(kinds));
}

}  // namespace paraopt
