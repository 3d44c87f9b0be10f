#pragma once

#include "paraopt/analysis/bound.hpp"

namespace paraopt {

/// `bound` by ball arithmetic alone. It takes any propagator and any σ̂, at microseconds to milliseconds a point.
[[nodiscard]] Bound bound_by_ladder(const Scenario& scenario, std::complex<double> sigma_hat, double gamma_hat,
                                    RootMethod method = RootMethod::closed_form);

}  // namespace paraopt
