#include "solver/outer_iteration.hpp"

#include <numbers>
#include <random>

#include "solver/algebra/arnoldi.hpp"
#include "solver/convergence.hpp"
#include "solver/krylov.hpp"
#include "solver/nonlinear/failure.hpp"
#include "solver/nonlinear/newton_krylov.hpp"
#include "solver/nonlinear/safeguards.hpp"
#include "solver/projection/projected_guess.hpp"
#include "solver/solution.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {
namespace {

/// Standard normal values by Box and Muller's method, the same with any standard library and for any number of ranks.
void fill_at_random(States& x, Index first_interface, std::uint64_t seed) {
    for (Index j = 0; j < x.cols(); ++j) {
        std::seed_seq sequence = {seed, seed >> 32U, static_cast<std::uint64_t>(first_interface + j)};
        std::mt19937_64 engine(sequence);
        const auto uniform = [&] { return (static_cast<double>(engine() >> 11U) + 0.5) * 0x1p-53; };
        for (double& value : x.col(j)) {
            const double radius = std::sqrt(-2 * std::log(uniform()));
            value = radius * std::cos(2 * std::numbers::pi * uniform());
        }
    }
}

}  // namespace

OuterIteration::OuterIteration(SolverParts& parts, SolveResult& result)
    : parts_(parts), result_(result), iterate_(parts) {
    if (const auto& plan = parts.plan.preconditioner.value) result.alpha = plan->alpha;
}

void OuterIteration::run() {
    const IterationRecord first = {.residual = start(), .step = StepKind::guess};
    const auto& nonlinear = parts_.plan.nonlinear;
    if (nonlinear && nonlinear->is_safeguarded.value) {
        iterate_with_safeguards(parts_, iterate_, first, result_);
    } else if (nonlinear && nonlinear->starts_by_newton) {
        iterate_by_newton(first);
    } else {
        parts_.plan.krylov_restart.value > 0 ? iterate_by_krylov(first) : iterate_plainly(first);
    }
    report_inner_failure();
    iterate_.release();  // which makes room for the solution
    collect_solution(parts_, iterate_.x, std::move(iterate_.outputs), result_);
    // The values inside the intervals take one more solve, which can fail too.
    if (parts_.options.every_step && result_.converged()) report_inner_failure();
    if (nonlinear && !result_.converged()) describe_failure(parts_, iterate_.f, result_);
}

void OuterIteration::iterate_plainly(IterationRecord iteration) {
    while (!record(iteration)) {
        iteration = take_step(iterate_.f, iterate_.x);
        iteration.residual = iterate_.measure(result_.residual());
    }
}

void OuterIteration::iterate_by_newton(IterationRecord iteration) {
    while (!record(iteration)) {
        const NewtonStep step = newton_krylov_step(parts_, iterate_, result_.residual(), result_.tol);
        iterate_.x += step.change;
        iteration = step.record;
        iteration.iteration = result_.iterations() + 1;
        iteration.residual = iterate_.measure(result_.residual());
    }
}

void OuterIteration::iterate_by_krylov(IterationRecord iteration) {
    // A cycle that gains less than this share is idle. It may only have met rounding or a restart, so two end the run.
    constexpr double least_gain = 1e-3;
    constexpr int most_idle_cycles = 2;
    constexpr double cycle_rounding = 1e-14;  // the recurrence says nothing below this share of its first residual
    if (record(iteration)) return;
    KrylovCycle cycle(parts_);
    for (int idle_cycles = 0; idle_cycles < most_idle_cycles;) {
        const double before = iteration.residual;
        cycle.start(iterate_.f);
        for (bool is_over = false; !is_over;) {
            iterate_.f = cycle.right_hand_side();
            States direction;
            set_zero(direction, iterate_.x.rows(), iterate_.x.cols());
            iteration = take_step(iterate_.f, direction);
            iteration.residual = cycle.extend(std::move(direction), result_.tol);
            // A verdict rests on the true residual, so the cycle ends wherever the run might.
            is_over = !(iteration.residual > std::max(result_.tol, cycle_rounding * before)) || cycle.is_full() ||
                      iteration.iteration >= parts_.options.max_iterations;
            if (is_over) {
                cycle.finish(iterate_.x);
                iteration.residual = iterate_.measure(
                    std::isfinite(iteration.residual) ? std::max(iteration.residual, result_.tol) : before);
            }
            if (record(iteration)) return;
        }
        idle_cycles = iteration.residual > (1 - least_gain) * before ? idle_cycles + 1 : 0;
    }
    result_.status = SolveStatus::stagnated;
}

double OuterIteration::start() {
    double residual = result_.zero_guess_residual = iterate_.measure(HUGE_VAL);
    if (parts_.options.initial == Initial::random || parts_.options.warm_start) {
        parts_.fine->forget_failure();
        if (parts_.options.warm_start) iterate_.start_from(*parts_.options.warm_start);
        if (!parts_.options.warm_start) fill_at_random(iterate_.x, parts_.matching.first(), parts_.options.seed);
        residual = iterate_.measure(HUGE_VAL);
    }
    // If the zero guess is the solution, or cannot be propagated, only the first residual gives a scale.
    const bool has_scale = std::isnormal(result_.zero_guess_residual);
    result_.tol = threshold_for(parts_.options, has_scale ? result_.zero_guess_residual : residual);
    return parts_.plan.projection.value && has_scale && residual > result_.tol ? start_from_projection() : residual;
}

double OuterIteration::start_from_projection() {
    const double zero_guess_residual = result_.zero_guess_residual;
    auto guess = timed(parts_.timings.setup, [&] { return projected_guess(parts_, result_.tol, zero_guess_residual); });
    if (guess) iterate_.x.swap(*guess);
    guess.reset();
    const double residual = iterate_.measure(result_.tol);
    if (residual <= zero_guess_residual) return residual;
    parts_.fine->forget_failure();
    iterate_.x.setZero();
    return iterate_.measure(zero_guess_residual);
}

bool OuterIteration::record(const IterationRecord& iteration) {
    result_.history.push_back(iteration);
    if (parts_.options.on_iteration) parts_.options.on_iteration(iteration);
    const auto status =
        reason_to_stop(result_, parts_.options, [&] { return global_norm(parts_.communicator, iterate_.x); });
    if (status) result_.status = *status;
    return status.has_value();
}

IterationRecord OuterIteration::take_step(States& f, States& x) {
    // A run that is slow from its second step on might be so through GMRES, so from then on its steps are checked.
    constexpr double slow_rate = 0.9;
    const auto& history = result_.history;
    checks_steps_ =
        checks_steps_ || (history.size() > 2 && result_.residual() > slow_rate * history.rbegin()[1].residual);
    const bool is_refreshed = iterate_.update_coarse();
    const GmresOutcome outcome = iterate_.subtract_coarse_solve(f, x, {.is_checked = checks_steps_});
    result_.gmres_hit_limit = result_.gmres_hit_limit || outcome.hit_limit;
    return {
        .iteration = result_.iterations() + 1, .gmres_iterations = outcome.iterations, .is_refreshed = is_refreshed};
}

void OuterIteration::report_inner_failure() {
    std::string cause = iterate_.coarse_failure();
    const std::string fine_cause = iterate_.fine_failure();
    // The residual is that of the fine propagator. If that is sound and small, the answer is right.
    if (cause.empty() || (result_.converged() && !fine_cause.empty())) cause = fine_cause;
    if (cause.empty()) return;
    result_.inner_failure = cause;
    if (!result_.converged() || !fine_cause.empty()) result_.status = SolveStatus::inner_failure;
}

}  // namespace paraopt
