#pragma once

#include <string>

#include "paraopt/analysis/design.hpp"

namespace paraopt {

inline constexpr std::size_t max_optimised_stages = 4;

struct OptimisedTableau {
    std::string json;  ///< for `parse_tableau` and `rk=FILE`; the rest is computed from this text
    Propagator coarse;
    WorstCase worst;
    /// The largest condition number of a step's stage equations, in the Frobenius norm over their size, so 1 at best.
    double condition = 1;
};

/// The one-step Runge–Kutta method with the least worst ρ* that a search finds, for the goal's objective, fine
/// propagator, spectrum and γ̂. It need not be consistent, and may be poor anywhere else. No step is singular for
/// σ̂ ≥ 0. The same goal gives the same tableau, on any number of threads.
///
/// Throws if no tableau has a bound on the whole spectrum, or if the library was built without NLopt.
[[nodiscard]] OptimisedTableau optimise_tableau(const DesignGoal& goal, std::size_t stages);

}  // namespace paraopt
