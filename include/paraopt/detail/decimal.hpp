#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace paraopt {

/// The text with `-` for each typographic minus or dash, which word processors put there.
[[nodiscard]] std::string with_plain_minus(std::string_view text);

/// A finite number with a decimal point, in any locale. Takes a leading +, any minus, and Fortran's 1.0D-3.
[[nodiscard]] std::optional<double> parse_decimal(std::string_view text);

/// Such a number as C writes it: with no blanks, a plain minus and an `e`.
[[nodiscard]] std::string in_plain_notation(std::string_view text);

/// A whole number up to 2^53, also when written 10.0 or 1e3.
[[nodiscard]] std::optional<std::int64_t> parse_whole(std::string_view text);

/// Reads `inf`, `-Inf`, `+Infinity` or `∞`.
[[nodiscard]] std::optional<double> parse_infinity(std::string_view text);

}  // namespace paraopt
