#pragma once

// Which differences between a saved row and a recomputed one count.

#include "check/recompute.hpp"

namespace paraopt::cli {

struct SavedCell {
    std::string_view column;
    std::string_view text;
};

struct Difference {
    std::size_t cell;  ///< its index among the saved cells
    io::Cell now;
    bool is_gain;  ///< it has a value where it had none, or goes with a cell that has; that is no failure
};

/// Thrown for a saved cell that should be a number.
struct BadCell {
    std::size_t cell;
};

[[nodiscard]] std::vector<Difference> compare_row(const Plan& plan, const Case& inputs,
                                                  const std::vector<SavedCell>& saved, Tolerance tolerance);

}  // namespace paraopt::cli
