#pragma once

// Ways to bring what the ranks hold to every rank. Each rank must call them.

#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "paraopt/solver/communicator.hpp"

namespace paraopt {

[[nodiscard]] inline double summed(double own, Communicator& ranks) {
    ranks.sum({&own, 1});
    return own;
}

[[nodiscard]] inline double largest(double own, Communicator& ranks) { return std::ranges::max(ranks.gather(own)); }

[[nodiscard]] inline bool on_all_ranks(bool holds, Communicator& ranks) { return summed(holds ? 0 : 1, ranks) == 0; }

/// The values of all ranks, one after the other.
[[nodiscard]] std::vector<double> joined(std::span<const double> own, Communicator& ranks);
[[nodiscard]] std::string joined_text(const std::string& own, Communicator& ranks);

/// The text of the first rank that has one.
[[nodiscard]] std::string first_text(const std::string& own, Communicator& ranks);

/// Each rank in turn runs `work`, and hands the values `carried` to the next. `direction` is 1, or −1 to start from the
/// last. The work must leave those values where they are.
void in_turn(Communicator& ranks, int direction, std::span<double> carried, const std::function<void()>& work);

/// Those of a dense real matrix.
template <class Dense>
[[nodiscard]] std::span<double> values_of(Dense&& matrix) {
    return {matrix.data(), static_cast<std::size_t>(matrix.size())};
}

}  // namespace paraopt
