#pragma once

#include "paraopt/analysis/bound.hpp"

namespace paraopt {

/// Fills in the bounds with vector instructions: in doubles, and again in double-doubles where those cancel. Returns
/// the points that it leaves open: those where neither gives ten digits, those with σ̂ ≤ 0, and all points of a
/// propagator that it does not know.
[[nodiscard]] std::vector<std::size_t> run_bound_kernel(const Scenario& scenario, const BoundBatch& batch);

}  // namespace paraopt
