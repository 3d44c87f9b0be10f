#include "paraopt/io/sweep.hpp"

#include <cmath>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {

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
    Segment segment = {*from,
                       *count == 1 ? *from : *to,
                       parse_decimal<long double>(parts[1]).value_or(*from),
                       parse_decimal<long double>(parts[2]).value_or(*to),
                       kind == "log",
                       *count};
    if (segment.logarithmic) {
        if (!(segment.start * segment.stop > 0)) {
            fail("the ends of {} must be non-zero and of one sign; they are values, not exponents", excerpt(item));
        }
        segment.start = std::log(std::abs(segment.start));
        segment.stop = std::log(std::abs(segment.stop));
    }
    return segment;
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
    const long double left = segment.start * static_cast<long double>(last - index);
    const long double sum = left + segment.stop * static_cast<long double>(index);
    const long double point = std::abs(sum) < 0x1p-61L * std::abs(left) ? 0 : sum / static_cast<long double>(last);
    return segment.logarithmic ? std::copysign(static_cast<double>(std::exp(point)), segment.from)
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
