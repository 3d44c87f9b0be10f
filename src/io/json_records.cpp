#include "io/json_records.hpp"

#include <nlohmann/json.hpp>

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

/// {"a": [1, 2], "b": [3, 4]}, {"a": {"0": 1, "1": 2}, …}, or pandas' {"columns": […], "data": [[…], …]}.
std::deque<JsonRecord> records_of_columns(const JsonRecord& table) {
    std::deque<JsonRecord> records;
    const auto member = [&](std::string_view key) {
        const auto found = std::ranges::find(table.members, key, &JsonMembers::value_type::first);
        return found == table.members.end() ? JsonMembers() : json_members(found->second);
    };
    if (const auto rows = member("data"); !rows.empty() && is_json_container(rows[0].second)) {
        const auto names = member("columns");
        for (const auto& row : rows) {
            auto& members = records.emplace_back(JsonRecord{json_members(row.second), table.line}).members;
            for (std::size_t i = 0; i < std::min(names.size(), members.size()); ++i) {
                members[i].first = names[i].second.text;
            }
        }
        return records;
    }
    JsonMembers first;
    for (const auto& [name, column] : table.members) {
        const auto values = json_members(column);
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

}  // namespace

bool starts_as_json(TextSource& source) {
    std::vector<Line> seen;
    bool json = false;
    while (auto line = source.next_line()) {
        const std::string_view text = trim(seen.emplace_back(std::move(*line)).text);
        if (text.empty() || text.starts_with('#') || text.starts_with("//")) continue;
        const std::string_view next = trim(text.substr(1));
        json = (text[0] == '{' || text[0] == '[') && (next.empty() || next.find_first_of("\"{}[]-0123456789") == 0);
        break;
    }
    if (json) seen.erase(seen.begin(), seen.end() - 1);
    for (; !seen.empty(); seen.pop_back()) source.put_back(std::move(seen.back()));
    return json;
}

JsonRecords::JsonRecords(TextSource& source) : source_(source) {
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
    if (!nlohmann::json::accept(json)) {
        reject(json.find("NaN") != std::string_view::npos ? "expected a finite number, got NaN"
                                                          : formatted("expected valid JSON, got {}", excerpt(json)));
    }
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
            peek();
        }
        JsonRecord record = take_value();
        const auto is_column = [](const auto& member) { return is_json_container(member.second); };
        if (in_array_ || !first || !std::ranges::all_of(record.members, is_column) || peek() != '\0') return record;
        ready_ = with_context([&] { return source_.name(); }, [&] { return records_of_columns(record); });
    }
    JsonRecord record = std::move(ready_.front());
    ready_.pop_front();
    return record;
}

}  // namespace paraopt::io
