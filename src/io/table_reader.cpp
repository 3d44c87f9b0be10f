#include "paraopt/io/table_reader.hpp"

#include <set>

#include "io/delimited.hpp"
#include "io/json_records.hpp"
#include "io/table_header.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {

struct TableReader::State {
    /// The columns of a JSON table are the keys of this many leading records.
    static constexpr std::size_t json_lookahead = 1000;
    static constexpr std::size_t most_columns = 10'000;

    TextSource source;
    std::vector<std::string> known;
    std::vector<std::string> columns = {};
    char delimiter = '\0';
    NumberReader numbers{};
    std::optional<JsonRecords> json = {};
    std::deque<JsonRecord> waiting = {};

    void open_json() {
        json.emplace(source, known);
        while (waiting.size() < json_lookahead && columns.size() <= most_columns) {
            auto record = json->next();
            if (!record) break;
            for (const auto& [key, value] : record->members) {
                if (key.empty()) fail("{}: line {}: expected an object with named values", source.name(), record->line);
                if (columns.size() <= most_columns && json_column(key) == columns.size()) {
                    columns.push_back(column_name(key, known));
                }
            }
            waiting.push_back(std::move(*record));
        }
    }

    void open_delimited() {
        auto header = find_header(source, known);
        columns = std::move(header.names);
        delimiter = header.delimiter;
        numbers = NumberReader(delimiter == ';');
        std::set<std::string> seen;
        for (std::size_t i = 0; i < columns.size(); ++i) {
            if (columns[i].empty()) columns[i] = formatted("column_{}", i + 1);  // pandas' index has no name
            if (!seen.insert(columns[i]).second) {
                fail("{}: the header names the column {} twice", source.name(), excerpt(columns[i]));
            }
        }
    }

    [[nodiscard]] std::size_t json_column(const std::string& key) const {
        const std::size_t column = index_of(columns, key);
        return column < columns.size() ? column : index_of(columns, column_name(key, known));
    }

    std::optional<Record> next_json() {
        auto object = waiting.empty() ? json->next() : std::move(waiting.front());
        if (!waiting.empty()) waiting.pop_front();
        if (!object) return std::nullopt;
        Record record = {std::vector<Field>(columns.size()), object->line};
        for (auto& [key, value] : object->members) {
            const std::size_t column = json_column(key);
            if (column == columns.size() || record.fields[column].length > 0) {
                fail("{}: line {}: the key {} {}", source.name(), record.line, excerpt(key),
                     column < columns.size() ? "comes twice"
                                             : formatted("is in none of the first {} rows", json_lookahead));
            }
            record.fields[column] = std::move(value);
        }
        return record;
    }

    /// A line that starts with `#` is a comment, unless it is a full row whose first cell is a label such as `#1`.
    [[nodiscard]] bool is_row_labelled_with_hash(const Line& line) const {
        if (contains(known, columns.front())) return false;
        const bool is_spaced = trim(trim(line.text).substr(1, 1)).empty();
        auto cells = split_fields(is_spaced ? without_comment_mark(line) : line, delimiter, Hash::is_text)
                         .value_or(std::vector<Field>());
        drop_padding(cells, columns.size());
        if (cells.size() != columns.size() || cells.size() < 2 || column_name(cells[1].text, known) == columns[1])
            return false;
        const std::string_view rest = trim(line.text).substr(trim(line.text).find(delimiter) + 1);
        const bool is_prose = delimiter == ' ' || rest.find(' ') != std::string_view::npos;
        if (is_prose && std::none_of(cells.begin() + 1, cells.end(), is_numeric)) return false;
        if (is_spaced) source.warn(line.number, "skipped as a comment; if it is a row, quote its first cell");
        return !is_spaced;
    }

    /// `7 #2 run` is one cell if the row then has the header's width. After the last number of a row, a `#` opens a
    /// comment if a blank follows it, or if that column takes no label.
    std::vector<Field> cells_of(Line line) {
        auto cells = split_record(source, line, delimiter);
        drop_padding(cells, columns.size());
        if (line.text.find('#') == std::string::npos) return cells;
        if (cells.size() == columns.size()) {
            const std::size_t end = cells.back().offset + cells.back().length - line.offset;
            const bool is_comment = trim(std::string_view(line.text).substr(end)).starts_with("# ");
            if (is_comment || contains(known, columns.back())) return cells;
        }
        auto whole = split_record(source, line, delimiter, Hash::is_text);
        drop_padding(whole, columns.size());
        return whole.size() == columns.size() ? whole : cells;
    }

    std::optional<Record> next_row() {
        while (auto line = source.next_line()) {
            if (is_empty_row(*line) && !(columns.size() == 1 && is_lone_empty_cell(*line))) continue;
            if (is_comment(*line) && !is_row_labelled_with_hash(*line)) continue;
            const std::int64_t number = line->number;
            auto fields = cells_of(std::move(*line));
            if (fields.size() != columns.size()) {
                fail("{}: line {}: expected {} cells, as in the header, got {}{}", source.name(), number,
                     columns.size(), fields.size(), fields.size() < columns.size() ? "; is the file truncated?" : "");
            }
            // Tables joined by `cat` repeat their header.
            if (!std::ranges::equal(fields, columns, {}, &Field::text)) return Record{std::move(fields), number};
        }
        return std::nullopt;
    }
};

TableReader::TableReader(TextSource source, std::vector<std::string> known)
    : state_(new State{std::move(source), std::move(known)}) {
    starts_as_json(state_->source) ? state_->open_json() : state_->open_delimited();
    if (columns().size() > State::most_columns) {
        fail("{}: a table has at most {} columns", state_->source.name(), State::most_columns);
    }
}

TableReader::TableReader(TableReader&&) noexcept = default;
TableReader& TableReader::operator=(TableReader&&) noexcept = default;
TableReader::~TableReader() = default;

const std::vector<std::string>& TableReader::columns() const { return state_->columns; }

std::optional<Record> TableReader::next() { return state_->json ? state_->next_json() : state_->next_row(); }

RecordBlock TableReader::next_block(std::size_t most_rows, std::span<const std::size_t> numeric) {
    constexpr std::size_t most_bytes = std::size_t{1} << 20U;
    RecordBlock block(columns().size());
    const bool may_be_plain = !state_->json && delimiter() != ' ';
    while (block.size() < most_rows && block.bytes() < most_bytes) {
        // The general reader takes the line at which the plain ones end, and reads on in the file if need be.
        auto record = next();
        if (!record) break;
        block.add(std::move(*record));
        if (!may_be_plain) continue;
        const auto [text, line, offset] = state_->source.unread();
        const std::size_t before = block.size();
        const std::size_t bytes = block.add_plain({text, line, offset, delimiter(), columns().front()}, most_rows);
        state_->source.skip(bytes, static_cast<std::int64_t>(block.size() - before));
    }
    for (std::size_t row = 0; row < block.size(); ++row) {
        for (const std::size_t column : numeric) {
            const std::string_view text = block.text(row, column);
            if (!NumberReader::needs_a_look(text)) continue;
            with_context([&] { return place(block.line(row), column); },
                         [&] { block.overwrite(row, column, numbers().with_point(text)); });
        }
    }
    return block;
}

NumberReader& TableReader::numbers() { return state_->numbers; }

const TextSource& TableReader::source() const { return state_->source; }

char TableReader::delimiter() const { return state_->delimiter; }

std::string TableReader::place(const Record& record, std::size_t column) const { return place(record.line, column); }

std::string TableReader::place(std::int64_t line, std::size_t column) const {
    return formatted("{}: line {}, column {}", source().name(), line, columns()[column]);
}

}  // namespace paraopt::io
