#include "cli/tally.hpp"

#include <algorithm>

#include "paraopt/detail/vectorise.hpp"

namespace paraopt::cli {
namespace {

PARAOPT_VECTORISED Tally tally_values(const double* values, std::size_t count) {
    double highest = -HUGE_VAL;
    double lowest = HUGE_VAL;
    std::int64_t missing = 0;
#pragma omp simd reduction(max : highest) reduction(min : lowest) reduction(+ : missing)
    for (std::size_t i = 0; i < count; ++i) {
        highest = values[i] > highest ? values[i] : highest;
        lowest = values[i] < lowest ? values[i] : lowest;
        missing += std::isnan(values[i]) ? 1 : 0;
    }
    return {static_cast<std::int64_t>(count), missing, highest, lowest};
}

}  // namespace

Tally Tally::of(std::span<const double> values) { return tally_values(values.data(), values.size()); }

bool Tally::beats(const Tally& earlier, Reduce reduce) const {
    return reduce == Reduce::max ? highest > earlier.highest : reduce == Reduce::min && lowest < earlier.lowest;
}

void Tally::append(Tally later, Reduce reduce) {
    if (later.beats(*this, reduce)) extreme_row = std::move(later.extreme_row);
    rows += later.rows;
    missing += later.missing;
    highest = std::max(highest, later.highest);
    lowest = std::min(lowest, later.lowest);
    answer_is_no = answer_is_no || later.answer_is_no;
}

}  // namespace paraopt::cli
