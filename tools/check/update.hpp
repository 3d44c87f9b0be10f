#pragma once

#include "check/recompute.hpp"

namespace paraopt::cli {

/// Puts the new values in place of the moved ones, atomically. Every other byte of the file stays.
void update_table(const std::string& path, std::vector<Move> moves, const CheckSummary& table);

}  // namespace paraopt::cli
