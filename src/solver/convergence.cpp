#include "solver/convergence.hpp"

#include <algorithm>

namespace paraopt {

namespace {

/// Whether the highest of the last few residuals is clearly below the highest of the few before. That sees through the
/// swings of an oscillatory iteration.
bool is_falling(const std::vector<IterationRecord>& history) {
    constexpr std::ptrdiff_t longest_window = 10;
    constexpr double clear_fall = 0.9;
    const std::ptrdiff_t window = std::min(longest_window, std::ssize(history) / 2);
    const auto highest = [&](std::ptrdiff_t back) {
        return std::ranges::max_element(history.end() - back - window, history.end() - back, {},
                                        &IterationRecord::residual)
            ->residual;
    };
    return window > 0 && highest(0) < clear_fall * highest(window);
}

/// The verdict on a run that has not converged, or nothing if it should go on.
std::optional<SolveStatus> reason_to_give_up(const SolveResult& result, const SolveOptions& options) {
    constexpr double hopeless_growth = 1e10;
    constexpr double hopeless_transient = 1e20;
    constexpr double clear_change = 1e3;
    constexpr std::int64_t least_patience = 20;
    constexpr std::int64_t most_patience = 100;
    const auto& history = result.history;
    const double residual = result.residual();
    const bool is_at_limit = result.iterations() >= options.max_iterations;
    const SolveStatus limit = result.gmres_hit_limit ? SolveStatus::gmres_limit : SolveStatus::iteration_limit;
    // The residual of a Krylov method cannot rise, and its own loop sees when it stalls.
    if (options.accelerate == Acceleration::krylov && history.back().step != StepKind::newton_krylov)
        return is_at_limit ? std::optional(limit) : std::nullopt;

    // The first step can raise the residual a great deal, so the start is the higher of the first two.
    const auto after_first = history.begin() + (history.size() > 1 ? 1 : 0);
    const auto best = std::ranges::min_element(after_first, history.end(), {}, &IterationRecord::residual);
    const double start = std::max(history.front().residual, after_first->residual);
    // A non-normal iteration can raise the residual for about L steps, and then take long to bring it down again.
    const bool may_be_transient = result.iterations() <= options.intervals;
    const bool is_rising = result.observed_rate() > 1;
    const bool is_stuck =
        result.iterations() - best->iteration >= std::min(least_patience + options.intervals, most_patience) &&
        !is_falling(history) && !(may_be_transient && is_rising);
    // The third step is the first that can be checked, and growth before it may be that of an inner solve.
    const bool is_hopeless =
        result.iterations() > 2 &&
        residual >= (may_be_transient ? hopeless_transient : hopeless_growth) * std::max(start, history[2].residual) &&
        !is_falling(history);
    if (!is_stuck && !is_hopeless && !is_at_limit) return std::nullopt;
    if (result.gmres_hit_limit) return limit;
    const bool has_grown = residual > start || residual > clear_change * best->residual;
    if (is_hopeless || (has_grown && is_rising && !may_be_transient && !is_falling(history)))
        return SolveStatus::diverged;
    return is_stuck ? SolveStatus::stagnated : limit;
}

}  // namespace

double threshold_for(const SolveOptions& options, double reference) {
    constexpr double usual = 1e-6;
    constexpr double least_share = 1e-12;  // rounding hides a smaller one
    constexpr double greatest_share = 1e-5;
    const bool has_tol = options.tol != automatic_tol;
    if (!std::isnormal(reference)) return has_tol ? options.tol : usual;
    if (options.rtol) return std::max(*options.rtol * reference, has_tol ? options.tol : 0);
    return has_tol ? options.tol : std::clamp(usual, least_share * reference, greatest_share * reference);
}

bool meets_tolerance(double residual, const SolveResult& result, const SolveOptions& options) {
    return residual < result.tol || (residual == result.tol && result.tol != options.tol);
}

SolveStatus status_at_tolerance(const SolveResult& result, double iterate_norm) {
    // An iterate can reproduce itself to the last bit. That proves no tolerance below its own rounding.
    constexpr double rounding = 2e-17;
    return result.tol < rounding * iterate_norm ? SolveStatus::stagnated : SolveStatus::converged;
}

std::optional<SolveStatus> reason_to_stop(const SolveResult& result, const SolveOptions& options,
                                          const std::function<double()>& iterate_norm) {
    if (!std::isfinite(result.residual())) return SolveStatus::non_finite;
    if (meets_tolerance(result.residual(), result, options)) return status_at_tolerance(result, iterate_norm());
    return reason_to_give_up(result, options);
}

std::int64_t SolveResult::gmres_iterations() const {
    std::int64_t total = 0;
    for (const IterationRecord& record : history) total += record.gmres_iterations;
    return total;
}

std::optional<double> SolveResult::observed_rate() const {
    const auto is_fresh_start = [](const IterationRecord& record) {
        return record.step == StepKind::restart || record.step == StepKind::single_steps;
    };
    const auto restart = std::find_if(history.rbegin(), history.rend() - 1, is_fresh_start);
    if (restart == history.rbegin() || !std::isfinite(residual())) return std::nullopt;
    const IterationRecord& middle = history[(restart->iteration + iterations()) / 2];
    return std::pow(residual() / middle.residual, 1 / static_cast<double>(iterations() - middle.iteration));
}

}  // namespace paraopt
