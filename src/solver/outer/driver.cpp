#include "solver/outer/driver.hpp"

#include "paraopt/detail/interrupt.hpp"
#include "solver/outer/globalise/continuation.hpp"
#include "solver/outer/report.hpp"
#include "solver/outer/start/start.hpp"
#include "solver/outer/verdict/verdict.hpp"

namespace paraopt {
namespace {

/// Takes the steps of each stage of the policy, when those before it have run out.
class Course {
  public:
    Course(const Run& run, const Verdict& verdict) : run_(run), verdict_(verdict), stages_(policy_for(run.parts)) {}

    [[nodiscard]] const Stage& stage() const { return stages_[place_]; }

    [[nodiscard]] std::optional<IterationRecord> take() {
        const bool is_blind = verdict_.is_residual_blind() && stages_.back().need == Need::hidden_error;
        for (; place_ < stages_.size(); ++place_) {
            if (!is_blind || stage().need == Need::hidden_error) {
                if (auto record = steps_ ? steps_->take() : continuation_ ? continuation_->take() : begin())
                    return record;
            }
            if (steps_) reason_ = steps_->reason();
            if (continuation_) reason_ = "the continuation before it lost its path";
            steps_.reset();
            continuation_.reset();
        }
        return std::nullopt;
    }

  private:
    std::optional<IterationRecord> begin() {
        if (stage().need == Need::large_residual && (verdict_.has_refused() || is_at_rounding(run_)))
            return std::nullopt;
        if (stage().need == Need::hidden_error) {
            if (!verdict_.has_refused()) return std::nullopt;
            reason_ = "the residual hid the error";
        }
        if (place_ > 0)
            run_.parts.system.log->note({"outer iteration", std::string(stage().name), std::string(reason_)});
        if (stage().path) return continuation_.emplace(run_, stage()).take();
        Steps& steps = steps_.emplace(run_, stage(), stage().patience.value_or(Patience()));
        return stage().starts_from_single_steps ? start_from_single_steps(run_) : steps.take();
    }

    Run run_;
    const Verdict& verdict_;
    std::vector<Stage> stages_;
    std::size_t place_ = 0;
    std::optional<Steps> steps_;
    std::optional<Continuation> continuation_;
    std::string_view reason_;  ///< why the last stage ran out
};

SolveStatus iterate_to_verdict(const Run& run, const std::optional<Solution>& warm_start, const Abandon& abandon,
                               SolveResult& result) {
    std::optional<IterationRecord> record = start(run, warm_start, result);
    Verdict verdict(run, result);
    for (Course course(run, verdict); record; record = course.take()) {
        stop_if_asked();
        record->iteration = std::ssize(result.history);
        record->strength = run.iterate.strength().of_g * run.iterate.strength().of_controls;
        result.history.push_back(*record);
        if (const auto& report = run.parts.settings.process.on_iteration) report(*record);
        if (const auto status = verdict.after_step(course.stage())) return *status;
        if (abandon && abandon(run.iterate.x, result)) return SolveStatus::iteration_limit;
    }
    return verdict.after_last_step();
}

}  // namespace

RunEnd run_outer_loop(SolverParts& parts, const std::optional<Solution>& warm_start, const Abandon& abandon) {
    parts.forget_runs();
    SolveResult result;
    Iterate iterate(parts);
    CoarseSolver coarse(parts, parts.plan.subspace);
    result.status = iterate_to_verdict({parts, iterate, coarse, result}, warm_start, abandon, result);
    if (const auto& plan = parts.plan.preconditioner.value) result.alpha = plan->alpha;
    result.gmres_hit_limit = coarse.gmres_hit_limit;
    InnerFailures inner = {coarse.failure(), fine_failure(parts)};
    coarse.release();  // which makes room for the solution
    collect_solution(parts, iterate.x, std::move(iterate.sweep), result);
    // The values inside the intervals take one more solve, which can fail too.
    if (parts.settings.every_step && result.converged()) inner.fine = fine_failure(parts);
    report_failure(parts, inner, iterate.f, result);
    result.fallbacks = fallbacks_of_all_ranks(parts);
    return {std::move(result), std::move(iterate.x)};
}

}  // namespace paraopt
