#pragma once

#include "paraopt/solver/result.hpp"
#include "rows/session.hpp"

namespace paraopt::cli {

/// Reads what --solution wrote for one run, in any format and with its rows in any order. The
/// session may also hold the solution.
[[nodiscard]] Solution load_solution(const Session& session, const std::string& path);

}  // namespace paraopt::cli
