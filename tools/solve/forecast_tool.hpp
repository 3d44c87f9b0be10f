#pragma once

#include "rows/tool.hpp"

namespace paraopt::cli {

/// It has the parameters and the options of `solve_tool`, and with `takes_functions` those for a user's own model.
[[nodiscard]] Tool forecast_tool(bool takes_functions = false);

}  // namespace paraopt::cli
