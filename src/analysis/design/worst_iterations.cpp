#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/analysis/growth.hpp"

namespace paraopt {

// ‖Rᵏ‖₂ need not fall as k grows, so every k is tried, from the first that ρᵏ ≤ ‖Rᵏ‖₂ allows. The modes that were worst
// before rule most of them out at little cost.
std::optional<std::int64_t> worst_iterations(const Scenario& scenario, const ModeSet& modes, double reduction) {
    if (reduction >= 1) return 0;
    const auto worst = [&](const Measure& measure) {
        return worst_case(modes.spectrum, modes.interval_length, measure);
    };
    const WorstCase slowest = worst(radius_measure(scenario, modes.gamma_hat, modes.intervals));
    const auto first = predicted_iterations(slowest.value.value_or(1), reduction);
    std::vector witnesses = {slowest.sigma_hat};
    for (std::int64_t k = first.value_or(max_growth_power + 1); k <= max_growth_power; ++k) {
        const auto is_too_slow = [&](std::complex<double> sigma_hat) {
            return growth(scenario, {sigma_hat, modes.gamma_hat, modes.intervals}, k, reduction, reduction) > reduction;
        };
        if (std::any_of(witnesses.rbegin(), witnesses.rend(), is_too_slow)) continue;
        // A search of a range refines only the peaks that it sees, so it must see those just below the limit too.
        const Measure measure = growth_measure(scenario, modes.gamma_hat, modes.intervals, k);
        const double harmless = modes.spectrum.is_interval() ? reduction / 4 : reduction;
        const WorstCase found = worst([&](std::complex<double> sigma_hat, double floor) {
            return measure(sigma_hat, std::max(floor, harmless));
        });
        if (found.value && *found.value <= reduction) return k;
        witnesses.push_back(found.sigma_hat);
    }
    return std::nullopt;
}

}  // namespace paraopt
