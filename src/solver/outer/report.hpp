#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// What went wrong in the coarse solves and in the fine sweeps. Each is empty if nothing did.
struct InnerFailures {
    std::string coarse;
    std::string fine;
};

/// On any rank.
[[nodiscard]] std::string fine_failure(const SolverParts& parts);

/// The one place where a result learns what went wrong. Where an inner solve failed, the status says so in place of a
/// verdict on ParaOpt. A non-linear run that failed names its worst interval, from the last residual f, and drops its
/// norms. The message puts it all in one sentence.
void report_failure(SolverParts& parts, InnerFailures inner, const States& f, SolveResult& result);

/// For `SolveResult::solved_by`.
[[nodiscard]] std::string methods_in(const std::vector<IterationRecord>& history);

/// Where the run had to leave its plan, on any rank.
[[nodiscard]] std::vector<Decision> fallbacks_of_all_ranks(SolverParts& parts);

}  // namespace paraopt
