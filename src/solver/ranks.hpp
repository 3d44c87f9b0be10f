#pragma once

// What the ranks of a run must agree on.

#include <string>

#include "paraopt/solver/solve.hpp"

namespace paraopt {

/// Throws, on every rank, if one was given other data or options than the first. Each solves only its share, so the
/// run would otherwise converge to the answer of no problem at all.
void require_same_on_all_ranks(const Problem& problem, const SolveOptions& options, Communicator& communicator);

/// The text of the first rank that has one, on every rank.
[[nodiscard]] std::string first_text(const std::string& own, Communicator& communicator);

}  // namespace paraopt
