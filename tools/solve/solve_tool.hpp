#pragma once

#include "rows/tool.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

[[nodiscard]] Tool solve_tool(World& world);

}  // namespace paraopt::cli
