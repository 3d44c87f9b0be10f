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
        json.emplace(source);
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

    std::optional<Record> next_row() {
        while (auto record = next_delimited(source, delimiter)) {
            auto& fields = record->fields;
            while (fields.size() > columns.size() && fields.back().text.empty()) fields.pop_back();
            if (fields.size() != columns.size()) {
                fail("{}: line {}: expected {} cells, as in the header, got {}{}", source.name(), record->line,
                     columns.size(), fields.size(), fields.size() < columns.size() ? "; is the file truncated?" : "");
            }
            // Tables joined by `cat` repeat their header.
            if (!std::ranges::equal(fields, columns, {}, &Field::text)) return record;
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

NumberReader& TableReader::numbers() { return state_->numbers; }

const TextSource& TableReader::source() const { return state_->source; }

char TableReader::delimiter() const { return state_->delimiter; }

std::string TableReader::place(const Record& record, std::size_t column) const {
    return formatted("{}: line {}, column {}", source().name(), record.line, columns()[column]);
}

}  // namespace paraopt::io
