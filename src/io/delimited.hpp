#pragma once

// Lines of cells between commas, semicolons, tabs or runs of blanks.

#include <array>

#include "paraopt/io/field.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// In order of preference. A space stands for any run of blanks.
inline constexpr std::array delimiters = {'\t', ';', ',', ' '};

/// How many lines may stand above the header or the first number.
inline constexpr std::size_t longest_preamble = 200;

/// Empty if a quote is left open.
[[nodiscard]] std::optional<std::vector<Field>> split_fields(const Line& line, char delimiter);

/// The line's fields without the empty ones at its end, for looking at a line's shape.
[[nodiscard]] std::vector<Field> filled_fields(const Line& line, char delimiter);

[[nodiscard]] bool is_comment(const Line& line);

/// Holds nothing but blanks and delimiters.
[[nodiscard]] bool is_empty_row(const Line& line);

/// The next record that is neither empty nor a comment. A quoted cell may span lines.
[[nodiscard]] std::optional<Record> next_delimited(TextSource& source, char delimiter);

}  // namespace paraopt::io
