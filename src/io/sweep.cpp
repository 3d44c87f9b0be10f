#include "paraopt/io/sweep.hpp"

#include <cmath>
#include <sstream>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "support/extended.hpp"

namespace paraopt::io {
namespace {

/// Requires text that `parse_decimal` takes.
Extended parse_extended(std::string_view text) {
    std::istringstream stream(in_plain_notation(text));
    stream.imbue(std::locale::classic());
    Extended value = 0;
    stream >> value;
    return value;
}

std::array<double, 2> as_two_doubles(const Extended& value) {
    const auto leading = static_cast<double>(value);
    return {leading, static_cast<double>(value - leading)};
}

Extended sum_of(const std::array<double, 2>& parts) { return Extended(parts[0]) + parts[1]; }

}  // namespace

std::vector<std::string> list_items(std::string_view text) {
    std::vector<std::string> items;
    for (const auto piece : split(text, ",")) {
        const auto found = words(piece);
        if (found.empty()) fail("expected a value or a list with no empty item, got {}", excerpt(text));
        items.insert(items.end(), found.begin(), found.end());
    }
    return items;
}

Sweep::Segment Sweep::parse_segment(std::string_view item) {
    if (const auto value = parse_decimal(item)) return {*value, *value};
    const auto parts = split(item, ":");
    const std::string kind = lower_case(parts[0]);
    if (parts.size() != 4 || (kind != "lin" && kind != "log")) {
        fail("expected a finite number, lin:FROM:TO:COUNT or log:FROM:TO:COUNT, got {}", excerpt(item));
    }
    const auto from = parse_decimal(parts[1]);
    const auto to = parse_decimal(parts[2]);
    const auto count = parse_whole(parts[3]);
    if (!from || !to) fail("expected finite numbers for FROM and TO in {}", excerpt(item));
    if (!count || *count < 1 || *count > max_sweep_size) {
        fail("expected a COUNT from 1 to {} in {}", max_sweep_size, excerpt(item));
    }
    const bool logarithmic = kind == "log";
    if (logarithmic && !((*from > 0 && *to > 0) || (*from < 0 && *to < 0)))
        fail("the ends of {} must be non-zero and of one sign; they are values, not exponents", excerpt(item));
    const auto place_of = [&](std::string_view end) {
        const Extended value = parse_extended(end);
        return as_two_doubles(logarithmic ? log(abs(value)) : value);
    };
    return {*from, *count == 1 ? *from : *to, place_of(parts[1]), place_of(parts[2]), logarithmic, *count};
}

Sweep::Sweep(std::string_view text) {
    for (const auto& item : list_items(text)) {
        Segment& segment = segments_.emplace_back(parse_segment(item));
        segment.first_index = size_;
        size_ += segment.count;
        if (size_ > max_sweep_size) fail("a sweep has at most {} values", max_sweep_size);
    }
}

double Sweep::operator[](std::int64_t index) const {
    const Segment& segment = *std::prev(std::ranges::upper_bound(segments_, index, {}, &Segment::first_index));
    index -= segment.first_index;
    const std::int64_t last = segment.count - 1;
    if (index == 0 || index == last || segment.from == segment.to) return index == 0 ? segment.from : segment.to;
    constexpr double rounding = 0x1p-61;  // a sum that cancels to this is meant to be 0
    const Extended left = sum_of(segment.start) * static_cast<Extended>(last - index);
    const Extended sum = left + sum_of(segment.stop) * static_cast<Extended>(index);
    const Extended point = abs(sum) < rounding * abs(left) ? Extended(0) : sum / static_cast<Extended>(last);
    return segment.logarithmic ? std::copysign(static_cast<double>(exp(point)), segment.from)
                               : static_cast<double>(point);
}

double Sweep::lowest() const {
    double least = segments_.front().from;
    for (const Segment& segment : segments_) least = std::min({least, segment.from, segment.to});
    return least;
}

std::vector<std::int64_t> parse_whole_sweep(std::string_view text) {
    constexpr std::int64_t longest = 1'000'000;
    std::vector<std::int64_t> values;
    const auto make_room = [&](std::int64_t count) {
        if (count > longest - std::ssize(values)) fail("a sweep of whole numbers has at most {} values", longest);
    };
    for (const std::string& item : list_items(text)) {
        if (item.find(':') != std::string::npos) {
            const Sweep range(item);
            make_room(range.size());
            for (std::int64_t i = 0; i < range.size(); ++i) {
                if (std::abs(range[i]) > 0x1p53) fail("{} is too large for whole numbers", excerpt(item));
                const std::int64_t value = std::llround(range[i]);
                if (i == 0 || value != values.back()) values.push_back(value);
            }
            continue;
        }
        const std::size_t dots = item.find("..");
        const auto first = parse_whole(item.substr(0, dots));
        const auto last = dots == std::string::npos ? first : parse_whole(item.substr(dots + 2));
        if (!first || !last || *last < *first) fail("expected a whole number or FIRST..LAST, got {}", excerpt(item));
        make_room(*last - *first + 1);
        for (std::int64_t value = *first; value <= *last; ++value) values.push_back(value);
    }
    return values;
}

}  // namespace paraopt::io
