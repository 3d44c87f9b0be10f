#pragma once

#include "rows/tool.hpp"

namespace paraopt::cli {

// Each is one executable's declaration. paraopt-check recomputes tables from the same ones.
[[nodiscard]] Tool prop_tool();
[[nodiscard]] Tool bound_tool();
[[nodiscard]] Tool radius_tool();
[[nodiscard]] Tool precond_tool();
[[nodiscard]] Tool design_tool();

}  // namespace paraopt::cli
