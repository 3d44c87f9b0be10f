#pragma once

#include <complex>

#include "paraopt/analysis/scenario.hpp"

namespace paraopt {

/// Whether plain doubles show that the wider tracking bound exists, and is well below `limit`. That rules out most
/// modes of a large spectrum at little cost.
[[nodiscard]] bool wide_bound_is_clearly_below(const Scenario& scenario, std::complex<double> sigma_hat,
                                               double gamma_hat, double limit);

}  // namespace paraopt
