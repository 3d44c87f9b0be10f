#include "io/json_records.hpp"

#include <nlohmann/json.hpp>

#include "io/table_header.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

constexpr std::string_view json_blanks = " \t\r\n";
using JsonMembers = decltype(JsonRecord::members);

/// The length of the value that opens `text`, or npos if it does not close.
std::size_t json_length(std::string_view text) {
    if (text.find_first_of("\"[{") != 0) return text.find_first_of(",:]} \t\r\n");
    std::size_t depth = 0;
    bool in_string = false;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const char c = text[i];
        if (in_string && c == '\\') ++i;
        if (c == '"') in_string = !in_string;
        if (in_string) continue;
        if (c == '[' || c == '{') ++depth;
        if (c == ']' || c == '}') --depth;
        if (depth == 0) return i + 1;
    }
    return std::string_view::npos;
}

Field json_field(std::string_view json, std::size_t offset) {
    Field field = {.offset = offset, .length = json.size()};
    if (json.starts_with('"')) {
        const bool escapes = json.find('\\') != std::string_view::npos;
        field.text = escapes ? nlohmann::json::parse(json).get<std::string>() : json.substr(1, json.size() - 2);
    } else if (json != "null") {
        field.text = json;
        field.is_json = true;
    }
    return field;
}

bool is_json_container(const Field& field) { return field.is_json && (field.text[0] == '[' || field.text[0] == '{'); }

/// Requires valid JSON.
JsonMembers json_members(const Field& value) {
    if (!is_json_container(value)) return {{"", value}};
    const std::string_view json = value.text;
    std::size_t at = 1;
    const auto take = [&] {
        at = json.find_first_not_of(" \t\r\n,:", at);
        Field field = json_field(json.substr(at, json_length(json.substr(at))), value.offset + at);
        at += field.length;
        return field;
    };
    JsonMembers members;
    while (json.find_first_not_of(json_blanks, at) + 1 < json.size()) {
        std::string key = json[0] == '{' ? take().text : "";
        members.emplace_back(std::move(key), take());
    }
    return members;
}

bool is_numbered(const JsonMembers& members) {
    return std::ranges::all_of(members, [](const auto& member) { return parse_whole(member.first).has_value(); });
}

/// A writer that sorts its keys as text puts "10" before "2".
JsonMembers in_numbered_order(JsonMembers members) {
    if (is_numbered(members))
        std::ranges::stable_sort(members, {}, [](const auto& member) { return parse_whole(member.first); });
    return members;
}

JsonMembers members_under(const JsonRecord& table, std::string_view key) {
    const auto found = std::ranges::find(table.members, key, &JsonMembers::value_type::first);
    return found == table.members.end() || !is_json_container(found->second) ? JsonMembers()
                                                                             : json_members(found->second);
}

/// pandas' {"columns": […], "data": [[…], …]} for a table, or {"index": […], "data": […]} for a series.
bool is_split_form(const JsonRecord& table) {
    const auto rows = members_under(table, "data");
    return !rows.empty() && (is_json_container(rows[0].second) || !members_under(table, "index").empty());
}

std::deque<JsonRecord> records_of_split_form(const JsonRecord& table) {
    auto names = members_under(table, "columns");
    const auto series_name = std::ranges::find(table.members, "name", &JsonMembers::value_type::first);
    if (names.empty() && series_name != table.members.end()) names = {*series_name};
    std::deque<JsonRecord> records;
    for (const auto& row : members_under(table, "data")) {
        auto& members = records.emplace_back(JsonRecord{json_members(row.second), table.line}).members;
        for (std::size_t i = 0; i < std::min(names.size(), members.size()); ++i)
            members[i].first = names[i].second.text;
    }
    return records;
}

/// {"0": {"a": 1, "b": 3}, "1": {…}}: the inner keys are the names of columns, and the outer ones are not.
bool holds_rows(const JsonRecord& table, const std::vector<std::string>& known) {
    const auto names_a_column = [&](const auto& member) { return contains(known, column_name(member.first, known)); };
    if (table.members.empty() || std::ranges::any_of(table.members, names_a_column)) return false;
    const auto inner = json_members(table.members[0].second);
    if (inner.empty() || inner[0].first.empty()) return false;
    return std::ranges::any_of(inner, names_a_column) || (is_numbered(table.members) && !is_numbered(inner));
}

std::deque<JsonRecord> records_of_rows(const JsonRecord& table, bool by_number) {
    const bool has_labels = !is_numbered(table.members);
    std::deque<JsonRecord> records;
    for (const auto& [label, row] : by_number ? in_numbered_order(table.members) : table.members) {
        auto& members = records.emplace_back(JsonRecord{json_members(row), table.line}).members;
        if (has_labels) members.emplace(members.begin(), "index", Field{label});
    }
    return records;
}

/// {"a": [1, 2], "b": [3, 4]} or {"a": {"0": 1, "1": 2}, …}.
std::deque<JsonRecord> records_of_columns(const JsonRecord& table, bool by_number) {
    std::deque<JsonRecord> records;
    JsonMembers first;
    for (const auto& [name, column] : table.members) {
        const auto values = by_number ? in_numbered_order(json_members(column)) : json_members(column);
        if (records.empty()) {
            first = values;
            records.resize(values.size(), {{}, table.line});
        }
        constexpr auto key = &JsonMembers::value_type::first;
        if (!std::ranges::equal(first, values, {}, key, key)) fail("column {} has other rows", excerpt(name));
        for (std::size_t i = 0; i < values.size(); ++i) records[i].members.emplace_back(name, values[i].second);
    }
    return records;
}

/// The records of a file that is one object. If that is no table, it is the one record.
std::deque<JsonRecord> records_of_object(const JsonRecord& object, const std::vector<std::string>& known) {
    const bool is_table =
        std::ranges::all_of(object.members, [](const auto& member) { return is_json_container(member.second); });
    const bool is_series = std::ranges::all_of(object.members, [](const auto& member) {
        return member.first == "name" || member.first == "index" || member.first == "data";
    });
    if ((is_table || is_series) && is_split_form(object)) return records_of_split_form(object);
    if (!is_table) return {object};
    return holds_rows(object, known) ? records_of_rows(object, known.empty())
                                     : records_of_columns(object, known.empty());
}

/// Why nlohmann_json refuses the text.
std::string json_fault(std::string_view json) {
    if (json.empty()) return "expected a value; is there a comma too many?";
    if (json.find("NaN") != std::string_view::npos) return "expected a finite number, got NaN";
    for (std::size_t at = json.find(','); at != std::string_view::npos; at = json.find(',', at + 1)) {
        if (trim(json.substr(at + 1)).find_first_of("]}") == 0) return "JSON allows no comma before a closing bracket";
    }
    return formatted("expected valid JSON, got {}", excerpt(json));
}

}  // namespace

bool starts_as_json(TextSource& source) {
    std::vector<Line> seen;
    bool json = false;
    while (auto line = source.next_line()) {
        const std::string_view text = trim(seen.emplace_back(std::move(*line)).text);
        if (text.empty() || text.starts_with('#') || text.starts_with("//")) continue;
        const std::string_view next = trim(text.substr(1));
        json = (text[0] == '{' || text[0] == '[') && (next.empty() || next.find_first_of("\"{}[]-0123456789") == 0 ||
                                                      next.starts_with("null") || next.starts_with("Infinity"));
        break;
    }
    if (json) seen.erase(seen.begin(), seen.end() - 1);
    for (; !seen.empty(); seen.pop_back()) source.put_back(std::move(seen.back()));
    return json;
}

JsonRecords::JsonRecords(TextSource& source, std::vector<std::string> known)
    : source_(source), known_(std::move(known)) {
    if (auto line = source.next_line()) {
        window_ = std::move(line->text);
        window_offset_ = line->offset;
        line_ = line->number;
    }
    in_array_ = peek() == '[';
    if (in_array_) advance(1);
}

bool JsonRecords::load() {
    window_.erase(0, position_);
    window_offset_ += std::exchange(position_, 0);
    const std::size_t before = window_.size();
    while (window_.size() <= 2 * before) {  // doubling keeps the scans of a long value linear
        const auto line = source_.next_line();
        if (!line) break;
        window_ += line->text;
    }
    return window_.size() > before;
}

void JsonRecords::advance(std::size_t count) {
    line_ += std::ranges::count(std::string_view(window_).substr(position_, count), '\n');
    position_ += count;
}

char JsonRecords::peek() {
    do {
        advance(std::min(window_.find_first_not_of(json_blanks, position_), window_.size()) - position_);
        if (position_ < window_.size()) return window_[position_];
    } while (load());
    return '\0';
}

void JsonRecords::reject(std::string_view cause) const { fail("{}: line {}: {}", source_.name(), line_, cause); }

JsonRecord JsonRecords::take_value() {
    std::size_t length = 0;
    while ((length = json_length(std::string_view(window_).substr(position_))) == std::string_view::npos) {
        if (!load()) reject("the JSON ends early; is the file truncated?");
    }
    const std::string_view json = std::string_view(window_).substr(position_, length);
    // Python's json writes Infinity, which the standard lacks.
    const bool is_valid =
        nlohmann::json::accept(json) ||
        (source_.allows_infinities() && nlohmann::json::accept(replace_all(std::string(json), "Infinity", "1")));
    if (!is_valid) reject(json_fault(json));
    JsonRecord record = {json_members(json_field(json, window_offset_ + position_)), line_};
    advance(length);
    return record;
}

std::optional<JsonRecord> JsonRecords::next() {
    while (ready_.empty()) {
        const bool first = std::exchange(first_, false);
        if (in_array_ && peek() == ']') {
            advance(1);
            in_array_ = false;
            if (peek() != '\0') reject("expected the end of the file after the JSON array");
        }
        if (peek() == '\0' && in_array_) reject("the JSON ends early; is the file truncated?");
        if (peek() == '\0') return std::nullopt;
        if (in_array_ && !first) {
            if (peek() != ',') reject("expected ',' or ']' in the JSON array");
            advance(1);
            if (peek() == ']') reject(json_fault(",]"));
        }
        JsonRecord record = take_value();
        if (in_array_ || !first || peek() != '\0') return record;
        ready_ = with_context([&] { return source_.name(); }, [&] { return records_of_object(record, known_); });
    }
    JsonRecord record = std::move(ready_.front());
    ready_.pop_front();
    return record;
}

}  // namespace paraopt::io
