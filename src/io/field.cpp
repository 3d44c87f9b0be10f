#include "paraopt/io/field.hpp"

#include <array>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// 1,234 or 12.345: a fraction to some, thousands to others.
bool may_be_thousands(std::string_view text, char mark) {
    if (text.starts_with('-')) text.remove_prefix(1);
    const std::size_t at = text.find_first_not_of("0123456789");
    return at >= 1 && at <= 3 && text[0] != '0' && text[at] == mark && text.size() == at + 4 &&
           text.find_first_not_of("0123456789", at + 1) == std::string_view::npos;
}

}  // namespace

bool is_missing_value(std::string_view text) {
    constexpr std::array<std::string_view, 10> marks = {"",     "-",    "nan",  "na",   "n/a",
                                                        "#n/a", "<na>", "null", "none", "missing"};
    return contains(marks, lower_case(trim(text)));
}

std::optional<std::complex<double>> parse_complex(std::string_view text) {
    text = trim(text);
    if (const auto real = parse_decimal(text)) return *real;  // not in brackets: to an accountant, (3) is −3
    if (text.starts_with('(') && text.ends_with(')')) text = trim(text.substr(1, text.size() - 2));
    std::string body = lower_case(with_plain_minus(text));
    if (body.ends_with("im") && body.find_first_of("0123456789") != std::string::npos) body.pop_back();
    if (!body.ends_with('i') && !body.ends_with('j')) return std::nullopt;
    body.pop_back();
    if (body.size() > 1 && body.ends_with('*')) body.pop_back();
    body = replace_all(body, "+-", "-");  // older NumPy writes 1+-2j
    std::size_t sign = body.find_last_of("+-");
    if (sign != std::string::npos && sign > 0 && (body[sign - 1] == 'e' || body[sign - 1] == 'd')) {
        sign = body.find_last_of("+-", sign - 1);
    }
    const bool has_sign = sign != std::string::npos;
    const std::string_view whole = body;
    const std::string_view digits = trim(whole.substr(has_sign ? sign + 1 : 0));
    const auto real = has_sign && sign > 0 ? parse_decimal(whole.substr(0, sign)) : 0.0;
    const auto imag = digits.empty() ? 1.0 : parse_decimal(digits);
    if (!real || !imag) return std::nullopt;
    return std::complex(*real, has_sign && body[sign] == '-' ? -*imag : *imag);
}

std::string NumberReader::with_point(std::string_view text) {
    std::string plain(text);
    if (text.find(',') != std::string_view::npos) {
        plain = replace_all(plain, ",", ".");
        if (!parse_complex(plain)) return std::string(text);
        if (!semicolons_ && !saw_decimal_comma_ && may_be_thousands(text, ',')) {
            fail("{} is ambiguous; write a decimal point, and no thousands separator", excerpt(text));
        }
        saw_decimal_comma_ = true;
    } else if (grouped_by_point_.empty() && may_be_thousands(text, '.')) {
        grouped_by_point_ = text;
    }
    if (saw_decimal_comma_ && !grouped_by_point_.empty()) {
        fail("{} is ambiguous in a file with decimal commas; write no thousands separator", excerpt(grouped_by_point_));
    }
    return plain;
}

bool NumberReader::needs_a_look(std::string_view text) {
    constexpr std::size_t longest_grouped = 8;  // as in −123.456
    return text.find(',') != std::string_view::npos || (text.size() <= longest_grouped && may_be_thousands(text, '.'));
}

double NumberReader::real(std::string_view text) {
    const auto value = parse_decimal(with_point(text));
    if (!value) fail("expected a finite number, got {}", excerpt(text));
    return *value;
}

std::complex<double> NumberReader::complex(std::string_view text) {
    const auto value = parse_complex(with_point(text));
    if (!value) fail("expected a finite number, got {}", excerpt(text));
    return *value;
}

}  // namespace paraopt::io
