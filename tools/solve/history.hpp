#pragma once

// The table of a run's outer iterations.

#include "paraopt/io/cell.hpp"
#include "paraopt/solver/problem.hpp"
#include "paraopt/solver/result.hpp"

namespace paraopt::cli {

/// Whether a run may take steps of several kinds.
[[nodiscard]] inline bool has_kinds_of_steps(const Problem& problem) {
    return problem.dynamics || !problem.bounds.is_free();
}

/// With `shows_steps`, as for such a run, the table also says how each iterate was found.
[[nodiscard]] std::vector<std::string> history_columns(bool shows_steps);
[[nodiscard]] std::vector<io::Cell> history_cells(const IterationRecord& record, bool shows_steps);

}  // namespace paraopt::cli
