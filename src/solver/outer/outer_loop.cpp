#include "solver/outer/outer_loop.hpp"

#include "paraopt/detail/interrupt.hpp"
#include "solver/outer/active_set.hpp"
#include "solver/outer/failure.hpp"
#include "solver/outer/initial_guess.hpp"
#include "solver/outer/safeguards.hpp"
#include "solver/outer/solution.hpp"
#include "solver/outer/verdict.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

std::unique_ptr<OuterStep> make_steps(const OuterRun& run) {
    const SolvePlan& plan = run.parts.plan;
    if (plan.subspace && run.parts.settings.outer.globalise != Globalise::none) return make_enhanced_steps(run);
    if (!plan.nonlinear && plan.may_accelerate && !plan.is_accelerated) {
        std::deque<std::unique_ptr<OuterStep>> kinds;
        kinds.push_back(make_fast_plain_steps(run));
        kinds.push_back(make_krylov_steps(run));
        return make_steps_in_turn(std::move(kinds));
    }
    if (!plan.nonlinear) return plan.is_accelerated ? make_krylov_steps(run) : make_plain_steps(run);
    if (plan.nonlinear->value) return plan.fine.bounded ? make_bounded_steps(run) : make_safeguarded_steps(run);
    return plan.is_accelerated ? make_newton_steps(run) : make_plain_steps(run);
}

SolveStatus iterate_to_verdict(SolverParts& parts, Iterate& iterate, const std::optional<Solution>& warm_start,
                               const Abandon& abandon, SolveResult& result) {
    const OuterRun run = {parts, iterate, result};
    std::optional<IterationRecord> record = set_initial_guess(parts, iterate, warm_start, result);
    Verdict verdict(parts, iterate, result);
    const auto steps = make_steps(run);
    for (; record; record = steps->take()) {
        stop_if_asked();
        if (parts.plan.nonlinear) {
            record->residual = iterate.residual;
            record->strength = iterate.strength();
        }
        record->iteration = std::ssize(result.history);
        result.history.push_back(*record);
        if (parts.settings.process.on_iteration) parts.settings.process.on_iteration(*record);
        if (const auto status = verdict.after_step(*steps)) return *status;
        if (abandon && abandon(iterate.x, result)) return SolveStatus::iteration_limit;
    }
    return verdict.after_last_step();
}

}  // namespace

RunEnd run_outer_loop(SolverParts& parts, const std::optional<Solution>& warm_start, const Abandon& abandon) {
    parts.forget_runs();
    SolveResult result;
    Iterate iterate = timed(parts.timings.setup, [&] { return Iterate(parts, parts.plan.subspace); });
    result.status = iterate_to_verdict(parts, iterate, warm_start, abandon, result);
    if (const auto& plan = parts.plan.preconditioner.value) result.alpha = plan->alpha;
    result.gmres_hit_limit = iterate.gmres_hit_limit;
    InnerFailures inner = {iterate.coarse_failure(), iterate.fine_failure()};
    iterate.release();  // which makes room for the solution
    collect_solution(parts, iterate.x, std::move(iterate.outputs), result);
    // The values inside the intervals take one more solve, which can fail too.
    if (parts.settings.every_step && result.converged()) inner.fine = iterate.fine_failure();
    report_failure(parts, inner, iterate.f, result);
    result.fallbacks = fallbacks_of_all_ranks(parts);
    return {std::move(result), std::move(iterate.x)};
}

}  // namespace paraopt
