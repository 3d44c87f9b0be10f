#pragma once

#include <cstddef>

#include "paraopt/analysis/scenario.hpp"

namespace paraopt {

/// Whether the vector kernel knows both propagators: `exact`, `ie` or `ie-fdto`.
[[nodiscard]] bool has_bound_kernel(const Scenario& scenario);

struct KernelPoints {
    std::size_t count;
    const double* sigma_hat;
    const double* gamma_hat;
    double* rho_star;
    double* x_star;
};

/// Fills in ρ* and x*, in doubles, and again in double-doubles where those cancel. Where neither gives ten digits,
/// or σ̂ ≤ 0, ρ* is NaN. Returns the number of such points.
std::size_t run_bound_kernel(const Scenario& scenario, const KernelPoints& points);

}  // namespace paraopt
