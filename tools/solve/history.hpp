#pragma once

// The table of a run's outer iterations.

#include "paraopt/io/cell.hpp"
#include "paraopt/solver/result.hpp"

namespace paraopt::cli {

/// With `shows_steps`, as for a non-linear problem, the table also says how each iterate was found.
[[nodiscard]] std::vector<std::string> history_columns(bool shows_steps);
[[nodiscard]] std::vector<io::Cell> history_cells(const IterationRecord& record, bool shows_steps);

}  // namespace paraopt::cli
