#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

/// Where an inner solve went wrong, the result says so in place of a verdict on ParaOpt.
void report_inner_failure(const Iterate& iterate, SolveResult& result);

/// Where the run had to leave its plan, on any rank.
[[nodiscard]] std::vector<Decision> fallbacks_of_all_ranks(SolverParts& parts);

/// For a non-linear run that failed. Names the interval and the cause, from the last residual f, and drops the norms.
void describe_failure(SolverParts& parts, const States& f, SolveResult& result);

}  // namespace paraopt
