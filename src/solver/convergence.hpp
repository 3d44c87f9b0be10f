#pragma once

#include "paraopt/solver/solve.hpp"

namespace paraopt {

/// Why the outer iteration should stop after the last record of the result's history, if it should.
[[nodiscard]] std::optional<SolveStatus> reason_to_stop(const SolveResult& result, const SolveOptions& options);

}  // namespace paraopt
