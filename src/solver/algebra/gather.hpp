#pragma once

// Ways to bring what the ranks hold to every rank. Each rank must call them.

#include <span>
#include <string>
#include <vector>

#include "paraopt/solver/communicator.hpp"

namespace paraopt {

/// The values of all ranks, one after the other.
[[nodiscard]] std::vector<double> joined(std::span<const double> own, Communicator& ranks);
[[nodiscard]] std::string joined_text(const std::string& own, Communicator& ranks);

/// The text of the first rank that has one.
[[nodiscard]] std::string first_text(const std::string& own, Communicator& ranks);

}  // namespace paraopt
