#include "solver/outer/outer_loop.hpp"

#include "solver/outer/failure.hpp"
#include "solver/outer/initial_guess.hpp"
#include "solver/outer/safeguards.hpp"
#include "solver/outer/solution.hpp"
#include "solver/outer/verdict.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {
namespace {

std::unique_ptr<OuterStep> make_steps(const OuterRun& run) {
    const SolvePlan& plan = run.parts.plan;
    const SolveOptions& options = run.parts.options;
    if (options.subspace != Subspace::none && options.globalise == Globalise::automatic)
        return make_enhanced_steps(run);
    if (!plan.nonlinear) return plan.is_accelerated ? make_krylov_steps(run) : make_plain_steps(run);
    if (plan.nonlinear->value) return make_safeguarded_steps(run);
    return plan.is_accelerated ? make_newton_steps(run) : make_plain_steps(run);
}

SolveStatus iterate_to_verdict(SolverParts& parts, Iterate& iterate, SolveResult& result) {
    const OuterRun run = {parts, iterate, result};
    std::optional<IterationRecord> record = set_initial_guess(parts, iterate, result);
    Verdict verdict(parts, iterate, result);
    const auto steps = make_steps(run);
    for (; record; record = steps->take()) {
        record->iteration = std::ssize(result.history);
        result.history.push_back(*record);
        if (parts.options.on_iteration) parts.options.on_iteration(*record);
        if (const auto status = verdict.after_step(*steps)) return *status;
    }
    return verdict.after_last_step();
}

}  // namespace

void run_outer_loop(SolverParts& parts, SolveResult& result) {
    Iterate iterate = timed(parts.timings.setup, [&] { return Iterate(parts); });
    if (const auto& plan = parts.plan.preconditioner.value) result.alpha = plan->alpha;
    result.status = iterate_to_verdict(parts, iterate, result);
    result.gmres_hit_limit = iterate.gmres_hit_limit;
    report_inner_failure(iterate, result);
    iterate.release();  // which makes room for the solution
    collect_solution(parts, iterate.x, std::move(iterate.outputs), result);
    // The values inside the intervals take one more solve, which can fail too.
    if (parts.options.every_step && result.converged()) report_inner_failure(iterate, result);
    if (parts.plan.nonlinear && !result.converged()) describe_failure(parts, iterate.f, result);
    result.fallbacks = fallbacks_of_all_ranks(parts);
}

}  // namespace paraopt
