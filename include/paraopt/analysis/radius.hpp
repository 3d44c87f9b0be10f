#pragma once

#include <complex>
#include <cstdint>

#include "paraopt/analysis/scenario.hpp"
#include "paraopt/analysis/worst_case.hpp"

namespace paraopt {

/// One eigenvalue of K, with the time grid. The iteration matrix S_σ depends on this and on the Scenario alone.
struct Mode {
    std::complex<double> sigma_hat;
    double gamma_hat = 1;
    std::int64_t intervals = 2;  ///< the number L of intervals
};

inline constexpr std::int64_t max_radius_intervals = 10'000'000;

/// The spectral radius ρ of S_σ to 1e-9 relative, from the structure of its determinant. A count of the roots proves
/// that no larger eigenvalue was missed. Memory is constant, and time grows at most linearly with the intervals.
/// Infinite if Ã is singular or a coefficient overflows. Throws if a step is singular or the proof fails.
///
/// If ρ ≤ `floor`, the result may be `floor`, which is quicker to prove.
[[nodiscard]] double spectral_radius(const Scenario& scenario, const Mode& mode, double floor = 0);

/// Whether ρ > `limit` is proved, by one count of the roots. It takes a fraction of the time of `spectral_radius`.
[[nodiscard]] bool radius_exceeds(const Scenario& scenario, const Mode& mode, double limit);

/// ρ as a function of σ̂, for `worst_case` and `worst_in_range`.
[[nodiscard]] Measure radius_measure(const Scenario& scenario, double gamma_hat, std::int64_t intervals);

}  // namespace paraopt
