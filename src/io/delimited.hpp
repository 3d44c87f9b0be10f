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

/// What a `#` after a number means: in `7 # note` it opens a comment, but `7 #2 run` may be a label.
enum class Hash { opens_comment, is_text };

/// Empty if a quote is left open.
[[nodiscard]] std::optional<std::vector<Field>> split_fields(const Line& line, char delimiter,
                                                             Hash hash = Hash::opens_comment);

/// The same, but while a quote is open, the source's next lines are appended to `line`. Throws if it never closes.
[[nodiscard]] std::vector<Field> split_record(TextSource& source, Line& line, char delimiter,
                                              Hash hash = Hash::opens_comment);

/// The next line of a title or a header. If a quoted name runs on for a few lines, they are joined to it.
[[nodiscard]] std::optional<Line> next_heading_line(TextSource& source);

/// Drops the empty fields past the first `width`, which spreadsheets pad their rows with.
void drop_padding(std::vector<Field>& fields, std::size_t width = 0);

[[nodiscard]] bool is_json_number(std::string_view text);

[[nodiscard]] bool is_quoted(const Field& field);

/// With a decimal point or a decimal comma.
[[nodiscard]] bool is_numeric(const Field& field);

/// Whether `row` has a quoted name before the cells that `header` names, as R's write.table saves it.
[[nodiscard]] bool has_unnamed_label(const std::vector<Field>& header, const std::vector<Field>& row);

/// The line's fields without the empty ones at its end, for looking at a line's shape.
[[nodiscard]] std::vector<Field> filled_fields(const Line& line, char delimiter);

[[nodiscard]] bool is_comment(const Line& line);

/// Holds nothing but blanks and delimiters.
[[nodiscard]] bool holds_no_value(std::string_view text);
[[nodiscard]] inline bool is_empty_row(const Line& line) { return holds_no_value(line.text); }

/// The text of a comment, without its `#`.
[[nodiscard]] Line without_comment_mark(Line line);

/// Whether the line is `""`, which in a table of one column is a row with no value.
[[nodiscard]] bool is_lone_empty_cell(const Line& line);

}  // namespace paraopt::io
