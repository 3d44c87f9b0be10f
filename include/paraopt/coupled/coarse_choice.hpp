#pragma once

#include "paraopt/solver/problem.hpp"
#include "paraopt/solver/settings.hpp"

namespace paraopt {

struct CoarseChoice {
    Propagator coarse;   ///< `parse_propagator` takes its name back
    std::string reason;  ///< with the predictions for it and for its nearest rivals
};

/// The coarse propagator with the least predicted time, on the threads and the ranks of these settings. Their own
/// coarse propagator is passed over. The candidates are named methods, the fine propagator itself, `exact` for a small
/// system, and for a long run a tableau that is tuned to the spectrum.
///
/// The iterations are predicted from the bound on some modes, and their time from the sizes of the factors. Nothing is
/// timed, so the same input gives the same choice. Every rank must call it. Throws if the problem is not valid.
[[nodiscard]] CoarseChoice choose_coarse(const Problem& problem, const SolverSettings& settings);

}  // namespace paraopt
