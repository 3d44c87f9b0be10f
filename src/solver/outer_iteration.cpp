#include "solver/outer_iteration.hpp"

#include <numbers>
#include <random>

#include "paraopt/detail/format.hpp"
#include "solver/algebra/arnoldi.hpp"
#include "solver/convergence.hpp"
#include "solver/krylov.hpp"
#include "solver/projection/projected_guess.hpp"
#include "solver/ranks.hpp"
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

OuterIteration::OuterIteration(SolverParts& parts, SolveResult& result) : parts_(parts), result_(result) {
    set_zero(x_, 2 * parts.system.size, parts.matching.interface_count());
    if (const auto& plan = parts.plan.preconditioner.value) result.alpha = plan->alpha;
    if (parts.options.subspace != Subspace::none) enhanced_.emplace(parts);
}

void OuterIteration::run() {
    const IterationRecord first = {.residual = start()};
    parts_.plan.krylov_restart.value > 0 ? iterate_by_krylov(first) : iterate_plainly(first);
    report_inner_failure();
    // Their memory makes room for the solution.
    correction_.reset();
    parts_.preconditioner.reset();
    collect_solution(parts_, x_, std::move(outputs_), result_);
    // The values inside the intervals take one more solve, which can fail too.
    if (parts_.options.every_step && result_.converged()) report_inner_failure();
}

void OuterIteration::iterate_plainly(IterationRecord iteration) {
    while (!record(iteration)) {
        const std::int64_t gmres_iterations = take_step(f_, x_);
        iteration = {iteration.iteration + 1, measure_residual(iteration.residual), gmres_iterations};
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
        cycle.start(f_);
        for (bool is_over = false; !is_over;) {
            f_ = cycle.right_hand_side();
            States direction;
            set_zero(direction, x_.rows(), x_.cols());
            const std::int64_t gmres_iterations = take_step(f_, direction);
            iteration = {iteration.iteration + 1, cycle.extend(std::move(direction), result_.tol), gmres_iterations};
            // A verdict rests on the true residual, so the cycle ends wherever the run might.
            is_over = !(iteration.residual > std::max(result_.tol, cycle_rounding * before)) || cycle.is_full() ||
                      iteration.iteration >= parts_.options.max_iterations;
            if (is_over) {
                cycle.finish(x_);
                iteration.residual = measure_residual(
                    std::isfinite(iteration.residual) ? std::max(iteration.residual, result_.tol) : before);
            }
            if (record(iteration)) return;
        }
        idle_cycles = iteration.residual > (1 - least_gain) * before ? idle_cycles + 1 : 0;
    }
    result_.status = SolveStatus::stagnated;
}

double OuterIteration::measure_residual(double last) {
    // Iterative interval solves aim at this share of the last residual. They go on if the new residual is so much
    // smaller that their error passes the second share of it, which leaves ‖f‖ about three digits.
    constexpr double aimed_noise = 1e-4;
    constexpr double allowed_noise = 3e-3;
    const Stopwatch stopwatch(parts_.timings.fine);
    const bool is_inexact = parts_.fine->is_iterative() && !enhanced_;
    for (double solve_error = is_inexact ? aimed_noise * last : 0;;) {
        const Propagation task = {.tolerance = solve_error / std::sqrt(parts_.system.intervals)};
        parts_.matching.evaluate(*parts_.fine, task, x_, outputs_, f_);
        const double residual = global_norm(parts_.communicator, f_);
        if (solve_error <= allowed_noise * residual || std::isnan(residual)) return residual;
        solve_error = aimed_noise * residual;
    }
}

double OuterIteration::start() {
    double residual = result_.zero_guess_residual = measure_residual(HUGE_VAL);
    if (parts_.options.initial == Initial::random) {
        parts_.fine->forget_failure();
        fill_at_random(x_, parts_.matching.first(), parts_.options.seed);
        residual = measure_residual(HUGE_VAL);
    }
    // If the zero guess is the solution, or cannot be propagated, only the first residual gives a scale.
    const bool has_scale = std::isnormal(result_.zero_guess_residual);
    result_.tol = threshold_for(parts_.options, has_scale ? result_.zero_guess_residual : residual);
    return parts_.plan.projection.value && has_scale && residual > result_.tol ? start_from_projection() : residual;
}

double OuterIteration::start_from_projection() {
    const double zero_guess_residual = result_.zero_guess_residual;
    auto guess = timed(parts_.timings.setup, [&] { return projected_guess(parts_, result_.tol, zero_guess_residual); });
    if (guess) x_.swap(*guess);
    guess.reset();
    const double residual = measure_residual(result_.tol);
    if (residual <= zero_guess_residual) return residual;
    parts_.fine->forget_failure();
    x_.setZero();
    return measure_residual(zero_guess_residual);
}

bool OuterIteration::record(const IterationRecord& iteration) {
    result_.history.push_back(iteration);
    if (parts_.options.on_iteration) parts_.options.on_iteration(iteration);
    const auto status = reason_to_stop(result_, parts_.options, [&] { return global_norm(parts_.communicator, x_); });
    if (status) result_.status = *status;
    return status.has_value();
}

std::int64_t OuterIteration::take_step(States& f, States& x) {
    // A run that is slow from its second step on might be so through GMRES, so from then on its steps are checked.
    constexpr double slow_rate = 0.9;
    const auto& history = result_.history;
    checks_steps_ =
        checks_steps_ || (history.size() > 2 && result_.residual() > slow_rate * history.rbegin()[1].residual);
    if (!correction_) {
        timed(parts_.timings.setup, [&] { parts_.make_preconditioner(); });
        correction_ = CoarseCorrection::make(parts_, enhanced_ ? *enhanced_ : *parts_.coarse);
    }
    timed(parts_.timings.coarse, [&] { update_coarse(); });
    const GmresOutcome outcome =
        checks_steps_ ? correction_->subtract_checked_step(f, x) : correction_->subtract_step(f, x);
    result_.gmres_hit_limit = result_.gmres_hit_limit || outcome.hit_limit;
    return outcome.iterations;
}

void OuterIteration::update_coarse() {
    if (!enhanced_ && parts_.coarse->is_affine()) return;
    States inputs;
    parts_.matching.spread(x_, Terms::affine, inputs);
    enhanced_ ? enhanced_->learn(inputs, outputs_) : parts_.coarse->linearise(inputs, parts_.matching.first());
}

void OuterIteration::report_inner_failure() {
    const auto shared = [&](const std::string& own) { return first_text(own, parts_.communicator); };
    // A failure of one part makes those that call it fail too, so the innermost comes first.
    std::string cause;
    if (const auto& failure = parts_.coarse->failure())
        cause = "the coarse propagator could not solve an interval: " + failure->cause;
    cause = shared(cause);
    if (cause.empty() && parts_.preconditioner) cause = shared(parts_.preconditioner->failure());
    if (cause.empty() && correction_) cause = correction_->failure();
    const auto& fine = parts_.fine->failure();
    const std::string fine_cause = shared(fine ? formatted("the fine propagator could not solve interval {} of {}: {}",
                                                           fine->interval + 1, parts_.system.intervals, fine->cause)
                                               : "");
    // The residual is that of the fine propagator. If that is sound and small, the answer is right.
    if (cause.empty() || (result_.converged() && !fine_cause.empty())) cause = fine_cause;
    if (cause.empty()) return;
    result_.inner_failure = cause;
    if (!result_.converged() || !fine_cause.empty()) result_.status = SolveStatus::inner_failure;
}

}  // namespace paraopt
