#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "paraopt/io/cell.hpp"

namespace paraopt::cli {

enum class Reduce { none, max, min };

/// What the main results of some rows add up to.
struct Tally {
    std::int64_t rows = 0;
    std::int64_t missing = 0;
    double highest = -HUGE_VAL;
    double lowest = HUGE_VAL;
    bool answer_is_no = false;
    std::vector<io::Cell> extreme_row = {};  ///< the first row with the value that --reduce asks for

    /// NaN stands for a result that does not exist.
    [[nodiscard]] static Tally of(std::span<const double> values);

    [[nodiscard]] double extreme(Reduce reduce) const { return reduce == Reduce::max ? highest : lowest; }
    [[nodiscard]] bool beats(const Tally& earlier, Reduce reduce) const;
    void append(Tally later, Reduce reduce);
};

}  // namespace paraopt::cli
