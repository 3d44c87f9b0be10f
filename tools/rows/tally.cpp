#include "rows/tally.hpp"

#include <algorithm>
#include <cstring>

#include "paraopt/detail/vectorise.hpp"

namespace paraopt::cli {
namespace {

Tally tally_values(std::span<const double> values) {
    // Without AVX-512, GCC would compare wider vectors one number at a time.
    using Vector = double __attribute__((vector_size(32)));
    constexpr std::size_t width = sizeof(Vector) / sizeof(double);
    Vector highest = Vector{} - HUGE_VAL;
    Vector lowest = Vector{} + HUGE_VAL;
    Vector present = {};
    const auto take = [&](const Vector& piece) {
        highest = piece > highest ? piece : highest;
        lowest = piece < lowest ? piece : lowest;
        present += piece <= HUGE_VAL ? Vector{} + 1 : Vector{};  // not so for NaN
    };
    Vector piece;
    std::size_t first = 0;
    for (; first + width <= values.size(); first += width) {
        std::memcpy(&piece, &values[first], sizeof(piece));
        take(piece);
    }
    for (std::size_t i = 0; i < width; ++i) piece[i] = first + i < values.size() ? values[first + i] : std::nan("");
    take(piece);
    Tally tally = {std::ssize(values), std::ssize(values)};
    for (std::size_t i = 0; i < width; ++i) {
        tally.highest = std::max(tally.highest, double{highest[i]});
        tally.lowest = std::min(tally.lowest, double{lowest[i]});
        tally.missing -= static_cast<std::int64_t>(present[i]);
    }
    return tally;
}

}  // namespace

Tally Tally::of(std::span<const double> values) {
    return vectorised([&] { return tally_values(values); });
}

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
