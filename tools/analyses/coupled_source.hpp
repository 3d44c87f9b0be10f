#pragma once

// How the analysis tools take a system whose modes do not decouple. paraopt-bound needs no more of it than this file.

#include "analyses/points.hpp"

#ifdef PARAOPT_WITH_SOLVER
#include "paraopt/coupled/long_horizon.hpp"
#endif

namespace paraopt::cli {

/// `control`, `observation` and `space_solver`, and the built-in problems that have no modes, are added to the tool's
/// parameters.
void add_coupled_parameters(std::vector<Parameter>& parameters);

/// Takes B, C and the space solver if the plan has a K for them. Returns whether a case may then be coupled.
bool plan_coupling(const Request& request, Plan& plan);

struct CoupledRequest {
    const Points& points;
    const Case& inputs;
    int threads;
    std::string route = {};  ///< as in the column; anything else leaves the choice to the library
};

/// The row of paraopt-bound, with the long-horizon factor as `rho_star`.
[[nodiscard]] Row long_horizon_row(const CoupledRequest& request);

#ifdef PARAOPT_WITH_SOLVER

/// Of the case's system, on so many intervals. It has no data.
[[nodiscard]] Problem coupled_problem(const CoupledRequest& request, std::int64_t intervals);

/// The cases that differ only in their coarse propagator share it. Throws unless the objective is tracking.
[[nodiscard]] std::shared_ptr<const LongHorizon> long_horizon_of(const CoupledRequest& request);

/// With `route`, `rho_error`, and the rate in this column. It warns of a rate that has not settled.
[[nodiscard]] Row rate_row(const CoupledRequest& request, const Propagator& coarse, const SystemRate& rate,
                           std::string_view column);

#else

[[noreturn]] inline void fail_without_solver() {
    throw Error("the rate of a system with B, C or a non-normal K needs a build with the solver");
}

#endif

}  // namespace paraopt::cli
