#pragma once

// An outer iteration multiplies the residual by R = (Ã − A)·Ã⁻¹. Its spectral radius ρ is only the rate in the limit.
// The most that k iterations can leave of a residual is ‖Rᵏ‖₂, in the variables (y, λ̂).

#include "paraopt/analysis/radius.hpp"
#include "paraopt/analysis/spectrum.hpp"

namespace paraopt {

inline constexpr std::int64_t max_growth_intervals = 100'000;
inline constexpr std::int64_t max_growth_power = 2000;

/// ‖R^power‖₂ to 1e-6 relative. Time and memory are linear in the intervals. Infinite if it is beyond a double.
/// Throws if a step is singular, or if rounding hides the value.
///
/// If it is at most `floor`, the result may be `floor`. If it is above `ceiling`, it may be any number above that.
[[nodiscard]] double growth(const Scenario& scenario, const Mode& mode, std::int64_t power, double floor = 0,
                            double ceiling = HUGE_VAL);

/// The growth as a function of σ̂.
[[nodiscard]] Measure growth_measure(const Scenario& scenario, double gamma_hat, std::int64_t intervals,
                                     std::int64_t power);

/// The modes σ̂ = interval_length·σ of a spectrum, on one time grid.
struct ModeSet {
    Spectrum spectrum;
    double interval_length = 1;
    double gamma_hat = 1;
    std::int64_t intervals = 2;
};

/// The least k with ‖Rᵏ‖₂ ≤ `reduction` on every mode. Empty if there is none up to `max_growth_power`.
[[nodiscard]] std::optional<std::int64_t> worst_iterations(const Scenario& scenario, const ModeSet& modes,
                                                           double reduction);

}  // namespace paraopt
