#include "paraopt/io/number_grid.hpp"

#include <utility>

#include "io/column_role.hpp"
#include "io/delimited.hpp"
#include "io/grid_heading.hpp"
#include "io/json_records.hpp"
#include "io/variables/variables.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

class GridBuilder {
  public:
    GridBuilder(const TextSource& source, char delimiter)
        : numbers_(delimiter == ';'), may_be_infinite_(source.allows_infinities()), free_side_(source.free_side()) {
        grid.name = source.name();
        grid.on_warning = source.warning_handler();
    }

    void add(const std::vector<Field>& fields, std::size_t first, std::int64_t line) {
        const std::size_t count = fields.size() - std::min(first, fields.size());
        if (grid.rows++ == 0) {
            grid.columns = count;
            grid.first_line = line;
        }
        if (count != grid.columns) {
            fail("{}: line {}: expected {} numbers, as in the first row, got {}", grid.name, line, grid.columns, count);
        }
        if (grid.real.size() + count > max_grid_cells) fail("{}: more than {} numbers", grid.name, max_grid_cells);
        for (std::size_t i = first; i < fields.size(); ++i) {
            const auto value = with_context([&] { return formatted("{}: line {}, column {}", grid.name, line, i + 1); },
                                            [&] { return number_in(fields[i].text); });
            if (value.imag() != 0 || !grid.imag.empty()) {
                grid.imag.resize(grid.real.size());
                grid.imag.push_back(value.imag());
            }
            grid.real.push_back(value.real());
        }
    }

    NumberGrid grid;

  private:
    std::complex<double> number_in(std::string_view text) {
        if (free_side_ && is_missing_value(text)) {
            // NaN may be the result of a slip, so it does not free a control.
            if (text.empty() || contains(words("null none"), lower_case(text))) return *free_side_;
            fail("expected a number, got {}; write {} for no bound", excerpt(text), *free_side_);
        }
        const auto infinity = may_be_infinite_ ? parse_infinity(text) : std::nullopt;
        return infinity ? *infinity : numbers_.complex(text);
    }

    NumberReader numbers_;
    bool may_be_infinite_;
    std::optional<double> free_side_;
};

NumberGrid read_json_grid(TextSource& source) {
    GridBuilder builder(source, '\0');
    builder.grid.may_have_counting_header = false;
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
    builder.grid.order_columns_by_number();
    return std::move(builder.grid);
}

/// Whether the cells are like `1,5`, which may be one number with a decimal comma.
bool may_be_one_number(const std::vector<Field>& cells) {
    const auto is_digits = [&](std::size_t i, std::string_view allowed) {
        return !is_quoted(cells[i]) && cells[i].text.find_first_not_of(allowed) == std::string::npos;
    };
    return cells.size() == 2 && is_digits(0, "-0123456789") &&
           cells[1].offset == cells[0].offset + cells[0].length + 1 && cells[1].text[0] != '-' &&
           is_digits(1, "0123456789eE+-");
}

/// Passes over the columns of remarks: those that have a name of no known meaning, and a word in the first row.
class RemarkColumns {
  public:
    /// Takes them out of the grid's header.
    RemarkColumns(NumberGrid& grid, const std::vector<Field>& first_row) {
        const auto first =
            static_cast<std::ptrdiff_t>(first_row.size() - std::min(grid.header.size(), first_row.size()));
        for (auto j = std::ssize(first_row) - 1; j >= first && grid.header.size() > 1; --j) {
            const auto name = grid.header.begin() + (j - first);
            if (!is_remark(first_row[j]) || is_missing_value(first_row[j].text) ||
                column_role(*name) != ColumnRole::unknown)
                continue;
            grid.warn(formatted("the column {} holds text, and is not used", excerpt(*name)));
            grid.header.erase(name);
            columns_.push_back(j);
        }
    }

    /// A number stays, so that its row is refused.
    void remove_from(std::vector<Field>& row) const {
        for (const std::ptrdiff_t j : columns_) {
            if (j < std::ssize(row) && is_remark(row[j])) row.erase(row.begin() + j);
        }
    }

  private:
    static bool is_remark(const Field& cell) {
        return cell.text.find_first_of("0123456789") == std::string::npos && !parse_infinity(cell.text);
    }

    std::vector<std::ptrdiff_t> columns_;  ///< falling
};

bool counts_from_zero(const std::vector<Field>& cells) {
    for (std::size_t j = 0; j < cells.size(); ++j) {
        if (cells[j].text != std::to_string(j)) return false;
    }
    return true;
}

std::optional<double> number_in_label(const std::vector<Field>& cells) {
    return cells.empty() ? std::nullopt : parse_decimal(replace_all(cells[0].text, ",", "."));
}

NumberGrid read_delimited_grid(TextSource& source) {
    const auto [delimiter, names, has_labels] = read_grid_heading(source);
    GridBuilder builder(source, delimiter);
    NumberGrid& grid = builder.grid;
    grid.header = names;
    grid.may_be_decimal_commas = delimiter == ',' && names.empty();
    std::optional<RemarkColumns> remarks;
    while (auto line = source.next_line()) {
        const bool is_empty_value = is_lone_empty_cell(*line) && (grid.columns == 1 || names.size() == 1);
        if (is_empty_value && !source.free_side())
            fail("{}: line {}: expected a number, got an empty cell", grid.name, line->number);
        if ((is_empty_row(*line) && !is_empty_value) || is_comment(*line)) continue;
        auto cells = split_record(source, *line, delimiter);
        drop_padding(cells, source.free_side() ? std::max(names.size(), grid.columns) + (has_labels ? 1 : 0) : 0);
        if (!remarks) remarks.emplace(grid, cells);
        remarks->remove_from(cells);
        grid.may_be_decimal_commas = grid.may_be_decimal_commas && may_be_one_number(cells);
        if (grid.rows == 0 && !counts_from_zero(cells)) grid.may_have_counting_header = false;
        builder.add(cells, has_labels ? 1 : 0, line->number);
        if (const auto label = has_labels ? number_in_label(cells) : std::nullopt) grid.labels.push_back(*label);
    }
    if (grid.labels.size() != grid.rows) grid.labels.clear();
    if (grid.header.size() != grid.columns) grid.header.clear();
    return std::move(grid);
}

}  // namespace

void NumberGrid::require_real() const {
    if (!imag.empty()) fail("{}: expected real numbers, got complex ones", name);
}

void NumberGrid::warn(std::string_view message) const {
    if (on_warning) on_warning(formatted("{}: {}", name, message));
}

void NumberGrid::warn_if_labels_are_shuffled() const {
    if (!std::ranges::is_sorted(labels))
        warn("the rows are taken in the file's order, which is not that of their index");
}

void NumberGrid::order_columns_by_number() {
    if (header.size() != columns || columns < 2) return;
    constexpr std::string_view digits = "0123456789";
    const std::string stem = header[0].substr(0, header[0].find_first_of(digits));
    std::vector<std::pair<std::int64_t, std::size_t>> order;
    bool has_endings = false;
    for (const std::string& column : header) {
        if (!column.starts_with(stem)) return;
        const std::size_t end = std::min(column.find_first_not_of(digits, stem.size()), column.size());
        const auto number = parse_whole(column.substr(stem.size(), end - stem.size()));
        if (!number) return;
        has_endings = has_endings || end < column.size();
        order.emplace_back(*number, order.size());
    }
    std::ranges::sort(order);
    // In names such as u1_max and z10cm, the numbers must count the columns.
    for (std::size_t j = 0; has_endings && j < columns; ++j) {
        if (order[0].first > 1 || order[j].first != order[0].first + static_cast<std::int64_t>(j)) return;
    }
    const auto reorder = [&](auto& cells) {
        const auto before = cells;
        for (std::size_t n = 0; n < cells.size(); ++n) cells[n] = before[n - n % columns + order[n % columns].second];
    };
    reorder(header);
    reorder(real);
    reorder(imag);
}

bool NumberGrid::starts_by_counting() const {
    if (!may_have_counting_header || rows < 2 || !header.empty()) return false;
    for (std::size_t j = 0; j < columns; ++j) {
        if (real[j] != static_cast<double>(j)) return false;
    }
    return true;
}

void NumberGrid::drop_counting_header(std::size_t expected_rows) {
    if (rows != expected_rows + 1 || !imag.empty() || !starts_by_counting()) return;
    // 0, 1, 2 is hardly anything else, but a lone 0 may well be a value too many.
    if (columns == 1)
        warn(formatted("line {} is skipped as pandas' header; name the column to confirm that", first_line));
    real.erase(real.begin(), real.begin() + static_cast<std::ptrdiff_t>(columns));
    --rows;
    may_have_counting_header = false;
}

NumberGrid read_number_grid(TextSource source) {
    if (const auto variables = Variables::of(source)) return variables->read({}).as_grid();
    NumberGrid grid = starts_as_json(source) ? read_json_grid(source) : read_delimited_grid(source);
    if (grid.real.empty()) fail("{}: expected rows of numbers", source.name());
    return grid;
}

}  // namespace paraopt::io
