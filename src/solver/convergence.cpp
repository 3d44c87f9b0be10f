#include "solver/convergence.hpp"

#include <algorithm>

namespace paraopt {

namespace {

/// The verdict on a run that has not converged, or nothing if it should go on.
std::optional<SolveStatus> reason_to_give_up(const SolveResult& result, const SolveOptions& options) {
    constexpr double hopeless_growth = 1e10;
    constexpr double clear_rise = 1e3;
    // A non-normal iteration can raise the residual for about L steps before it falls.
    const std::int64_t patience = 20 + std::min<std::int64_t>(options.intervals, 80);
    const auto& history = result.history;
    const double residual = result.residual();
    // The first step can raise the residual a great deal, so the start is the higher of the first two.
    const auto after_first = history.begin() + (history.size() > 1 ? 1 : 0);
    const auto best = std::ranges::min_element(after_first, history.end(), {}, &IterationRecord::residual);
    const double start = std::max(history.front().residual, after_first->residual);
    const bool is_stuck = result.iterations() - best->iteration >= patience;
    // The third step is the first that can be checked, and growth before it may be that of an inner solve.
    const bool is_hopeless =
        result.iterations() > 2 && residual >= hopeless_growth * std::max(start, history[2].residual);
    if (!is_stuck && !is_hopeless && result.iterations() < options.max_iterations) return std::nullopt;
    if (result.gmres_hit_limit) return SolveStatus::gmres_limit;
    if (residual > start || (residual > clear_rise * best->residual && result.observed_rate() > 1))
        return SolveStatus::diverged;
    return is_stuck ? SolveStatus::stagnated : SolveStatus::iteration_limit;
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

std::optional<SolveStatus> reason_to_stop(const SolveResult& result, const SolveOptions& options,
                                          const std::function<double()>& iterate_norm) {
    // An iterate can reproduce itself to the last bit. That proves no tolerance below its own rounding.
    constexpr double rounding = 2e-17;
    const double residual = result.residual();
    if (!std::isfinite(residual)) return SolveStatus::non_finite;
    const bool is_small = residual < result.tol || (residual == result.tol && result.tol != options.tol);
    if (is_small) return result.tol < rounding * iterate_norm() ? SolveStatus::stagnated : SolveStatus::converged;
    return reason_to_give_up(result, options);
}

std::int64_t SolveResult::gmres_iterations() const {
    std::int64_t total = 0;
    for (const IterationRecord& record : history) total += record.gmres_iterations;
    return total;
}

std::optional<double> SolveResult::observed_rate() const {
    if (iterations() == 0 || !std::isfinite(residual())) return std::nullopt;
    const IterationRecord& middle = history[(history.size() - 1) / 2];
    return std::pow(residual() / middle.residual, 1 / static_cast<double>(iterations() - middle.iteration));
}

}  // namespace paraopt
