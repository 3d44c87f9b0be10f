#pragma once

// The rows of paraopt-radius and paraopt-design for a system whose modes do not decouple.

#include "analyses/points.hpp"
#include "paraopt/analysis/design.hpp"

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

/// With `rho`, `rho_error` and `route`.
[[nodiscard]] Row coupled_radius(const CoupledRequest& request);

struct JudgedCandidate {
    Propagator coarse;
    Row row;  ///< with `rho_star`, `judged_by`, `meets_target`, and the columns that say where that is
};

[[nodiscard]] std::vector<JudgedCandidate> coupled_designs(const CoupledRequest& request,
                                                           const std::vector<Candidate>& candidates);

}  // namespace paraopt::cli
