#pragma once

#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// Reads what --solution wrote for one run, in any format and with its rows in any order.
[[nodiscard]] Solution load_solution(const std::string& path);

}  // namespace paraopt::cli
