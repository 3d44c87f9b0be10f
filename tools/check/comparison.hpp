#pragma once

// Which differences between a saved row and a recomputed one count.

#include "check/recompute.hpp"
#include "check/saved_row.hpp"

namespace paraopt::cli {

struct Difference {
    std::size_t cell;  ///< its index among the saved cells
    io::Cell now;
    MoveKind kind;
};

struct Comparison {
    std::vector<Difference> differences;            ///< from today's row
    std::vector<std::string_view> allowances = {};  ///< the notes of those that explain them
};

/// Thrown for a saved cell that should be a number.
struct BadCell {
    std::size_t cell;
};

[[nodiscard]] Comparison compare_row(const SavedRow& saved, const CheckRules& rules);

}  // namespace paraopt::cli
