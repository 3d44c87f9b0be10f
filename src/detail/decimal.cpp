#include "paraopt/detail/decimal.hpp"

#include <cerrno>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <string>

#if __has_include(<xlocale.h>)
#include <xlocale.h>
#endif

#include "paraopt/detail/text.hpp"

namespace paraopt {
namespace {

#ifdef __cpp_lib_to_chars

std::optional<double> parse_plain(std::string_view text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
    return value;
}

#else

/// libc++ has no from_chars for doubles. The C library's reader takes more than that would, such as hexadecimals.
std::optional<double> parse_plain(std::string_view text) {
    static const locale_t plain_locale = newlocale(LC_NUMERIC_MASK, "C", nullptr);
    if (text.empty() || text[0] == '+' || text.find_first_not_of("0123456789+-.eE") != std::string_view::npos)
        return std::nullopt;
    const std::string terminated(text);
    char* end = nullptr;
    errno = 0;
    const double value = strtod_l(terminated.c_str(), &end, plain_locale);
    if (*end != '\0' || !std::isfinite(value) || (value == 0 && errno == ERANGE)) return std::nullopt;
    return value;
}

#endif

}  // namespace

std::string with_plain_minus(std::string_view text) {
    std::string plain(text);
    if (std::ranges::all_of(text, [](char c) { return static_cast<unsigned char>(c) < 0x80; })) return plain;
    for (const char* dash : {"\u2010", "\u2011", "\u2012", "\u2013", "\u2014", "\u2212", "\uFE63", "\uFF0D"})
        plain = replace_all(std::move(plain), dash, "-");
    return plain;
}

std::string in_plain_notation(std::string_view text) {
    return replace_all(lower_case(with_plain_minus(trim(text))), "d", "e");
}

std::optional<double> parse_decimal(std::string_view text) {
    text = trim(text);
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    if (const auto value = parse_plain(text)) return value;
    const bool may_be_unusual =
        std::ranges::any_of(text, [](char c) { return c == 'd' || c == 'D' || static_cast<unsigned char>(c) >= 0x80; });
    return may_be_unusual ? parse_plain(in_plain_notation(text)) : std::nullopt;
}

std::optional<std::int64_t> parse_whole(std::string_view text) {
    const auto value = parse_decimal(text);
    if (!value || std::abs(*value) > 0x1p53 || *value != std::floor(*value)) return std::nullopt;
    return static_cast<std::int64_t>(*value);
}

std::optional<double> parse_infinity(std::string_view text) {
    std::string body = lower_case(with_plain_minus(trim(text)));
    const bool is_negative = body.starts_with('-');
    if (is_negative || body.starts_with('+')) body.erase(0, 1);
    if (body != "inf" && body != "infinity" && body != "∞") return std::nullopt;
    return is_negative ? -HUGE_VAL : HUGE_VAL;
}

}  // namespace paraopt
