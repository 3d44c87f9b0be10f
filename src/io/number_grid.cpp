#include "paraopt/io/number_grid.hpp"

#include <utility>

#include "io/delimited.hpp"
#include "io/json_records.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// NaN and Inf count too, so that a first row that holds one is refused, not skipped as a title.
bool is_meant_as_number(const Field& field) {
    const std::string text = lower_case(field.text);
    const std::size_t start = text.find_first_not_of("+-(.");
    if (start == std::string::npos) return false;
    const std::string_view body = std::string_view(text).substr(start);
    if (body == "nan" || body == "inf" || body == "infinity" || body == "na" || body == "n/a" || body[0] == '#')
        return true;
    if (text.starts_with("−")) return true;
    return body[0] >= '0' && body[0] <= '9' && body.find_first_not_of("0123456789+-.,edij() ") == std::string::npos;
}

/// Whether the line holds numbers, but perhaps for a slip, and not a title with a number in it.
bool is_number_row(const std::vector<Field>& fields) {
    if (fields.empty() || fields[0].text.empty()) return false;
    const auto numbers = static_cast<std::size_t>(std::ranges::count_if(fields, is_meant_as_number));
    const char first = fields[0].text[0];
    const bool slip =
        fields.size() == 1 && first >= '0' && first <= '9' && fields[0].text.find(' ') == std::string::npos;
    return slip || (2 * numbers > fields.size()) || (is_meant_as_number(fields[0]) && 2 * numbers == fields.size());
}

char guess_delimiter(const Line& line) {
    const std::string_view text = trim(line.text);
    for (const char delimiter : {'\t', ';'}) {
        if (text.find(delimiter) != std::string_view::npos) return delimiter;
    }
    if (parse_complex(text) || text.find(' ') == std::string_view::npos) return ',';
    // `1, 2, 3` has commas between its numbers, and `1,5 2,5` has them inside.
    const auto cells = filled_fields(line, ',');
    const auto is_one = [](const Field& field) { return parse_complex(field.text) || words(field.text).size() < 2; };
    return cells.size() > 1 && std::ranges::all_of(cells, is_one) ? ',' : ' ';
}

class GridBuilder {
  public:
    GridBuilder(const std::string& name, char delimiter) : numbers_(delimiter == ';') { grid.name = name; }

    void add(const std::vector<Field>& fields, std::size_t first, std::int64_t line) {
        const std::size_t count = fields.size() - std::min(first, fields.size());
        if (grid.rows++ == 0) grid.columns = count;
        if (count != grid.columns) {
            fail("{}: line {}: expected {} numbers, as in the first row, got {}", grid.name, line, grid.columns, count);
        }
        if (grid.real.size() + count > max_grid_cells) fail("{}: more than {} numbers", grid.name, max_grid_cells);
        for (std::size_t i = first; i < fields.size(); ++i) {
            const auto value = with_context([&] { return formatted("{}: line {}, column {}", grid.name, line, i + 1); },
                                            [&] { return numbers_.complex(fields[i].text); });
            if (value.imag() != 0 || !grid.imag.empty()) {
                grid.imag.resize(grid.real.size());
                grid.imag.push_back(value.imag());
            }
            grid.real.push_back(value.real());
        }
    }

    NumberGrid grid;

  private:
    NumberReader numbers_;
};

NumberGrid read_json_grid(TextSource& source) {
    GridBuilder builder(source.name(), '\0');
    JsonRecords records(source);
    std::vector<std::string> keys;
    while (const auto record = records.next()) {
        if (keys.empty()) {
            for (const auto& member : record->members) keys.push_back(member.first);
        }
        std::vector<Field> fields(record->members.size());
        for (std::size_t i = 0; i < fields.size(); ++i) {
            const auto& [key, value] = record->members[i];
            const std::size_t column = key.empty() ? i : index_of(keys, key);
            if (column >= fields.size())
                fail("{}: line {}: the keys differ from the first", source.name(), record->line);
            fields[column] = value;
        }
        builder.add(fields, 0, record->line);
    }
    for (const auto& key : keys) {
        if (!key.empty()) builder.grid.header.push_back(lower_case(key));
    }
    return std::move(builder.grid);
}

/// A line as wide as the rows that mixes numbers with anything else is a damaged row, unless it is pandas' header.
bool is_damaged_row(const std::vector<Field>& above, std::size_t width) {
    bool counts = !above.empty() && above[0].text.empty();
    for (std::size_t i = 1; i < above.size(); ++i) counts = counts && above[i].text == std::to_string(i - 1);
    return above.size() == width && !counts && std::ranges::any_of(above, is_meant_as_number);
}

/// Skips to the first row of numbers, and returns the line above it.
Line skip_preamble(TextSource& source, char& delimiter) {
    Line above;
    for (std::size_t skipped = 0; skipped < longest_preamble;) {
        auto line = source.next_line();
        if (!line) break;
        if (is_empty_row(*line)) continue;
        if (is_comment(*line)) {
            const std::size_t start = std::min(line->text.find_first_not_of("# \t"), line->text.size());
            if (above.number == 0) above.text = line->text.substr(start);
            continue;
        }
        delimiter = guess_delimiter(*line);
        if (const auto fields = filled_fields(*line, delimiter); is_number_row(fields)) {
            source.put_back(std::move(*line));
            if (above.number > 0 && delimiter != ' ' &&
                is_damaged_row(filled_fields(above, delimiter), fields.size())) {
                source.put_back(std::exchange(above, {}));  // to be refused with its line and column
            }
            return above;
        }
        above = std::move(*line);
        ++skipped;
    }
    fail("{}: expected rows of numbers", source.name());
}

NumberGrid read_delimited_grid(TextSource& source) {
    char delimiter = ',';
    const auto names = [&] {
        const Line above = skip_preamble(source, delimiter);
        return filled_fields(above, delimiter);
    }();
    const std::size_t first = names.size() > 1 && names[0].text.empty() ? 1 : 0;  // pandas' index has no name
    GridBuilder builder(source.name(), delimiter);
    bool decimal_commas = delimiter == ',' && names.size() != 2;
    while (auto record = next_delimited(source, delimiter)) {
        auto& fields = record->fields;
        while (!fields.empty() && fields.back().text.empty()) fields.pop_back();
        const auto is_digits = [&](std::size_t i, std::string_view allowed) {
            return fields[i].length == fields[i].text.size() &&
                   fields[i].text.find_first_not_of(allowed) == std::string::npos;
        };
        decimal_commas = decimal_commas && fields.size() == 2 && is_digits(0, "-0123456789") &&
                         fields[1].offset == fields[0].offset + fields[0].length + 1 && fields[1].text[0] != '-' &&
                         is_digits(1, "0123456789eE+-");
        builder.add(fields, first, record->line);
    }
    builder.grid.may_be_decimal_commas = decimal_commas;
    if (names.size() == builder.grid.columns + first) {
        for (std::size_t i = first; i < names.size(); ++i) builder.grid.header.push_back(lower_case(names[i].text));
    }
    return std::move(builder.grid);
}

}  // namespace

void NumberGrid::require_real() const {
    if (!imag.empty()) fail("{}: expected real numbers, got complex ones", name);
}

void NumberGrid::drop_counting_header(std::size_t expected_rows) {
    if (rows != expected_rows + 1 || !header.empty() || !imag.empty()) return;
    for (std::size_t j = 0; j < columns; ++j) {
        if (real[j] != static_cast<double>(j)) return;
    }
    real.erase(real.begin(), real.begin() + static_cast<std::ptrdiff_t>(columns));
    --rows;
}

NumberGrid read_number_grid(TextSource source) {
    NumberGrid grid = starts_as_json(source) ? read_json_grid(source) : read_delimited_grid(source);
    if (grid.real.empty()) fail("{}: expected rows of numbers", source.name());
    return grid;
}

}  // namespace paraopt::io
