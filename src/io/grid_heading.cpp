#include "io/grid_heading.hpp"

#include "io/column_role.hpp"
#include "io/delimited.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

using Cells = std::vector<Field>;

constexpr std::string_view decimal_digits = "0123456789";

/// NaN, Inf and π count too, so that a first row that holds one is refused, not skipped as a title.
bool is_meant_as_number(const Field& field) {
    const std::string text = lower_case(with_plain_minus(field.text));
    const std::size_t start = text.find_first_not_of("+-(.~≈");
    if (start == std::string::npos) return false;
    const std::string_view body = std::string_view(text).substr(start);
    if (is_missing_value(body) || contains(words("inf infinity ∞ pi π"), body) || body[0] == '#') return true;
    return contains(decimal_digits, body[0]) &&
           (body.find_first_not_of("0123456789+-.,edij() ") == std::string::npos || is_numeric(field));
}

/// Whether the cells are numbers, but perhaps for a slip, and not a title with a number in it.
bool is_number_row(const Cells& cells) {
    if (cells.empty() || cells[0].text.empty()) return false;
    const auto numbers = static_cast<std::size_t>(std::ranges::count_if(cells, is_meant_as_number));
    const std::string first = with_plain_minus(cells[0].text);
    const std::size_t start = first.find_first_not_of("+-.");
    const bool slip = cells.size() == 1 && start != std::string::npos && contains(decimal_digits, first[start]) &&
                      !contains(first, ' ');
    return slip || (2 * numbers > cells.size()) || (is_meant_as_number(cells[0]) && 2 * numbers == cells.size());
}

/// pandas numbers the columns that have no name: `,0,1`, or `t,0,1` if the index has one.
bool is_counting_header(const Cells& cells) {
    if (cells.size() < 2) return false;
    const std::string first = lower_case(cells[0].text);
    if (!first.empty() && !contains(words("t time index"), first) && first != "unnamed: 0") return false;
    const std::size_t base = cells[1].text == "1" && !first.empty() ? 1 : 0;
    for (std::size_t i = 1; i < cells.size(); ++i) {
        if (cells[i].text != std::to_string(base + i - 1)) return false;
    }
    return true;
}

char guess_delimiter(const Line& line) {
    const std::string_view text = trim(line.text);
    for (const char delimiter : {'\t', ';'}) {
        if (contains(text, delimiter)) return delimiter;
    }
    if (parse_complex(text) || !contains(text, ' ')) return ',';
    // `1, 2, 3` has commas between its numbers, and `1,5 2,5` has them inside.
    const auto cells = filled_fields(line, ',');
    const auto is_one = [](const Field& cell) {
        return parse_complex(cell.text) || is_quoted(cell) || words(cell.text).size() < 2;
    };
    return cells.size() > 1 && std::ranges::all_of(cells, is_one) ? ',' : ' ';
}

/// Whether the header says that the row's first cell is its label.
bool announces_label(const Cells& header, const Cells& row) {
    if (has_unnamed_label(header, row)) return true;
    if (header.size() < 2 || header.size() != row.size()) return false;
    const std::string first = lower_case(header[0].text);
    if (first.empty() || first == "unnamed: 0" || first == "index") return true;
    return contains(words("name names label variable component state control input output signal"), first) &&
           !row[0].text.empty() && !is_meant_as_number(row[0]);
}

/// The label of a row may hold blanks, which then separate nothing.
char delimiter_below(const std::vector<Line>& preamble, const Line& line) {
    const char guess = guess_delimiter(line);
    if (guess != ' ' || preamble.empty()) return guess;
    const Cells header = filled_fields(preamble.back(), ',');
    const Cells row = filled_fields(line, ',');
    return header.size() == row.size() && announces_label(header, row) && !is_meant_as_number(row[0]) ? ',' : guess;
}

/// A word, or a unit in brackets, and no formula.
bool is_name(const Field& cell) {
    const std::string& text = cell.text;
    constexpr std::string_view full_width_forms = "\xEF\xBC";  // digits and signs from East Asian keyboards
    if (text.empty() || text.starts_with('[')) return true;
    return !is_meant_as_number(cell) && text.find_first_of("^*/+=~<>?$ ") == std::string::npos &&
           text.find_first_of("(0123456789") != 0 && text.find("sqrt") == std::string::npos &&
           !text.starts_with(full_width_forms);
}

bool is_known_name(const Field& cell) {
    return !is_meant_as_number(cell) && words(cell.text).size() <= 2 &&
           column_role(lower_case(cell.text)) != ColumnRole::unknown;
}

/// Sorts the lines above the first row into titles, a header, and rows that are damaged.
class PreambleJudge {
  public:
    PreambleJudge(const TextSource& source, char delimiter, std::size_t width)
        : source_(source), delimiter_(delimiter), width_(width) {}

    /// Takes the lines in their order.
    [[nodiscard]] bool is_damaged_row(const Line& line) {
        const Cells cells = filled_fields(line, delimiter_);
        const bool is_as_wide = cells.size() == width_;
        const bool has_number = std::ranges::any_of(cells, is_meant_as_number);
        if (is_counting_header(cells)) return false;
        if (cells.size() > width_ && delimiter_ != ' ' && !cells[0].text.empty() && std::ranges::all_of(cells, is_name))
            source_.warn(line.number,
                         formatted("it names {} columns, but the rows fill only {}", cells.size(), width_));
        if (is_as_wide && has_number && delimiter_ != ' ') return true;
        const bool is_known = is_as_wide && std::ranges::all_of(cells, is_known_name);
        const bool is_header = is_known || (is_as_wide && std::ranges::all_of(cells, is_name));
        if (below_header_ && !is_header &&
            (header_is_known_ || line.text.find_first_of(decimal_digits) != std::string::npos))
            return true;
        const bool is_title = !below_header_ && (is_header || !is_as_wide ||
                                                 (!has_number && has_words(line) && !is_about_a_number(line)));
        if (!is_known && !is_title)
            source_.warn(line.number, formatted("{} is skipped as a heading", excerpt(trim(line.text))));
        header_is_known_ = is_header ? is_known : header_is_known_;
        below_header_ = below_header_ || is_header;
        return false;
    }

  private:
    /// Such as `about 0.5`. A title's numbers are rather whole, as in `Run 3`.
    static bool is_about_a_number(const Line& line) {
        const auto parts = words(line.text);
        return parts.size() == 2 && parse_decimal(parts[1]) && !parse_whole(parts[1]);
    }
    static bool has_words(const Line& line) { return words(line.text).size() > 1; }

    const TextSource& source_;
    char delimiter_;
    std::size_t width_;
    bool below_header_ = false;
    bool header_is_known_ = false;
};

GridHeading heading_of(const Cells& header, const Cells& row, char delimiter) {
    GridHeading heading = {delimiter, {}, announces_label(header, row)};
    const std::size_t width = row.size() - (heading.has_labels ? 1 : 0);
    // Empty columns at the end leave the others their names.
    const bool has_empty_columns =
        header.size() > row.size() && delimiter != ' ' && std::ranges::all_of(header, is_name);
    if (header.size() != width && !heading.has_labels && !has_empty_columns) return heading;
    const std::size_t first = heading.has_labels ? header.size() - width : 0;
    for (std::size_t i = first; i < first + width; ++i) heading.names.push_back(lower_case(header[i].text));
    return heading;
}

/// The cells of a line as far as the header reaches. If it has no word, an empty cell is a bound too.
Cells cells_of_bounds(const Line& line, char delimiter, const Cells& header) {
    Cells cells = split_fields(line, delimiter).value_or(Cells());
    drop_padding(cells, header.size());
    const auto is_value = [](const Field& cell) { return cell.text.empty() || is_meant_as_number(cell); };
    if (is_counting_header(cells) || !std::ranges::all_of(cells, is_value)) return filled_fields(line, delimiter);
    for (Field& cell : cells) {
        if (cell.text.empty()) cell.text = "inf";
    }
    return cells;
}

/// Words that name the first cell of text in a row that has numbers too. Empty for any other line.
std::string column_of_text(const Line& line) {
    const char delimiter = guess_delimiter(line);
    const Cells cells = filled_fields(line, delimiter);
    const auto text = std::ranges::find_if_not(cells, is_meant_as_number);
    if (delimiter == ' ' || text == cells.end() || std::ranges::none_of(cells, is_numeric)) return "";
    return formatted(", but column {} holds text, such as {}; a first column of names needs the header 'name'",
                     text - cells.begin() + 1, excerpt(text->text));
}

/// A one-column table has `""` for a missing value, but also for a blank line under its title.
void judge_empty_cell(const TextSource& source, std::int64_t line, const Cells& header) {
    if (header.size() == 1 && is_name(header[0]))
        fail("{}: line {}: expected a number, got an empty cell", source.name(), line);
    source.warn(line, "an empty cell is skipped");
}

/// Gives the lines from the first damaged row on back to the source, so that the reader of the rows refuses it.
void put_back_damaged_rows(TextSource& source, char delimiter, std::size_t columns, std::vector<Line>& preamble) {
    PreambleJudge judge(source, delimiter, columns);
    std::size_t kept = 0;
    while (kept < preamble.size() && !judge.is_damaged_row(preamble[kept])) ++kept;
    for (; preamble.size() > kept; preamble.pop_back()) source.put_back(std::move(preamble.back()));
}

}  // namespace

GridHeading read_grid_heading(TextSource& source) {
    std::vector<Line> preamble;
    Line comment;  // NumPy's savetxt keeps the header in one
    std::int64_t empty_cell_line = 0;
    while (preamble.size() < longest_preamble) {
        auto line = next_heading_line(source);
        if (!line) break;
        const bool is_free_bound = source.free_side() && is_lone_empty_cell(*line) && !preamble.empty();
        if (is_lone_empty_cell(*line) && !is_free_bound) empty_cell_line = line->number;
        if (is_empty_row(*line) && !is_free_bound) continue;
        if (is_comment(*line)) {
            comment = without_comment_mark(std::move(*line));
            continue;
        }
        const char delimiter = delimiter_below(preamble, *line);
        const auto header = [&] { return filled_fields(preamble.empty() ? comment : preamble.back(), delimiter); };
        const Cells row =
            source.free_side() ? cells_of_bounds(*line, delimiter, header()) : filled_fields(*line, delimiter);
        const bool has_label = announces_label(header(), row);
        if (is_counting_header(row) || !is_number_row({row.begin() + (has_label ? 1 : 0), row.end()})) {
            preamble.push_back(std::move(*line));
            continue;
        }
        if (row.size() == 1 && empty_cell_line > (preamble.empty() ? 0 : preamble.back().number))
            judge_empty_cell(source, empty_cell_line, header());
        source.put_back(std::move(*line));
        put_back_damaged_rows(source, delimiter, row.size(), preamble);
        return heading_of(header(), row, delimiter);
    }
    fail("{}: expected rows of numbers{}", source.name(), preamble.empty() ? "" : column_of_text(preamble.back()));
}

}  // namespace paraopt::io
