#include "paraopt/detail/decimal.hpp"

#include <charconv>
#include <cmath>
#include <string>

#include "paraopt/detail/text.hpp"

namespace paraopt {
namespace {

template <class Real>
std::optional<Real> parse_plain(std::string_view text) {
    Real value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
    return value;
}

}  // namespace

std::string with_plain_minus(std::string_view text) {
    std::string plain(text);
    if (std::ranges::all_of(text, [](char c) { return static_cast<unsigned char>(c) < 0x80; })) return plain;
    for (const char* dash : {"\u2010", "\u2011", "\u2012", "\u2013", "\u2014", "\u2212", "\uFE63", "\uFF0D"})
        plain = replace_all(std::move(plain), dash, "-");
    return plain;
}

template <class Real>
std::optional<Real> parse_decimal(std::string_view text) {
    text = trim(text);
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    if (const auto value = parse_plain<Real>(text)) return value;
    if (text.find_first_of("dD\xE2\xEF") == std::string_view::npos) return std::nullopt;
    return parse_plain<Real>(replace_all(lower_case(with_plain_minus(text)), "d", "e"));
}

template std::optional<double> parse_decimal(std::string_view);
template std::optional<long double> parse_decimal(std::string_view);

std::optional<std::int64_t> parse_whole(std::string_view text) {
    const auto value = parse_decimal(text);
    if (!value || std::abs(*value) > 0x1p53 || *value != std::floor(*value)) return std::nullopt;
    return static_cast<std::int64_t>(*value);
}

}  // namespace paraopt
