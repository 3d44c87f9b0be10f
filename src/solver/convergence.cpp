#include "solver/convergence.hpp"

#include <algorithm>

namespace paraopt {

std::optional<SolveStatus> reason_to_stop(const SolveResult& result, const SolveOptions& options) {
    const auto& history = result.history;
    const double residual = result.residual();
    if (!std::isfinite(residual)) return SolveStatus::non_finite;
    if (residual < options.tol) return SolveStatus::converged;
    // The first step can raise the residual a great deal, and a non-normal iteration can raise it for about L steps.
    const auto after_first = history.begin() + (history.size() > 1 ? 1 : 0);
    const auto best = std::ranges::min_element(after_first, history.end(), {}, &IterationRecord::residual);
    const double start = std::max(history.front().residual, after_first->residual);
    const bool is_stuck = result.iterations() - best->iteration >= 20 + std::min<std::int64_t>(options.intervals, 80);
    if (!is_stuck && residual < 1e10 * start && result.iterations() < options.max_iterations) return std::nullopt;
    if (result.gmres_hit_limit) return SolveStatus::gmres_limit;
    if (residual > start || (residual > 1e3 * best->residual && result.observed_rate() > 1))
        return SolveStatus::diverged;
    return is_stuck ? SolveStatus::stagnated : SolveStatus::iteration_limit;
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
