#include "io/delimited.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// Appends the quoted text that opens at `at`, and returns the position after it, or npos if it stays open.
std::size_t read_quoted(std::string_view text, std::size_t at, std::string& out) {
    while (true) {
        const std::size_t close = text.find('"', at + 1);
        if (close == std::string_view::npos) return close;
        out += text.substr(at + 1, close - at - 1);
        at = close + 1;
        if (at == text.size() || text[at] != '"') return at;
        out += '"';
    }
}

/// Between blanks, a `#` on its own always does.
bool opens_comment(std::string_view rest, Hash hash) {
    return rest.starts_with('#') && (hash == Hash::opens_comment || trim(rest.substr(1, 1)).empty());
}

}  // namespace

std::optional<std::vector<Field>> split_fields(const Line& line, char delimiter, Hash hash) {
    std::string_view text = line.text;
    while (text.ends_with('\n') || text.ends_with('\r')) text.remove_suffix(1);
    const bool blanks = delimiter == ' ';
    const auto is_separator = [&](char c) { return c == delimiter || (blanks && c == '\t'); };
    std::vector<Field> fields;
    for (std::size_t at = 0; at <= text.size();) {
        while (at < text.size() && (text[at] == ' ' || (text[at] == '\t' && delimiter != '\t'))) ++at;
        if (blanks && (at == text.size() || opens_comment(text.substr(at), hash))) break;
        Field field = {.offset = line.offset + at};
        const bool quoted = at < text.size() && text[at] == '"';
        const std::size_t rest = quoted ? read_quoted(text, at, field.text) : at;
        if (rest == std::string_view::npos) return std::nullopt;
        std::size_t end = rest;
        while (end < text.size() && !is_separator(text[end])) ++end;
        std::string_view bare = trim(text.substr(rest, end - rest));
        const std::size_t mark = hash == Hash::opens_comment ? bare.find(" #") : std::string_view::npos;
        if (mark != std::string_view::npos && parse_decimal(bare.substr(0, mark))) {
            bare = trim(bare.substr(0, mark));
            end = text.size();
        }
        field.text += bare;
        field.is_json = !quoted && is_json_number(bare);
        field.length = (bare.empty() ? rest : static_cast<std::size_t>(bare.end() - text.begin())) - at;
        fields.push_back(std::move(field));
        at = end + 1;
    }
    return fields;
}

std::vector<Field> split_record(TextSource& source, Line& line, char delimiter, Hash hash) {
    constexpr std::int64_t longest_cell = 1000;  // in lines
    auto fields = split_fields(line, delimiter, hash);
    while (!fields) {
        const auto more = source.next_line();
        if (!more || more->number - line.number > longest_cell) {
            fail("{}: line {}: a quote is never closed; is the file truncated?", source.name(), line.number);
        }
        line.text += more->text;
        if (more->text.find('"') != std::string::npos) fields = split_fields(line, delimiter, hash);
    }
    return std::move(*fields);
}

std::optional<Line> next_heading_line(TextSource& source) {
    constexpr std::size_t longest_header = 20;  // in lines
    const auto is_open = [](const Line& line) {
        return std::ranges::count(line.text, '"') % 2 == 1 &&
               std::ranges::any_of(delimiters, [&](char delimiter) { return !split_fields(line, delimiter); });
    };
    auto line = source.next_line();
    if (!line || is_comment(*line) || !is_open(*line)) return line;
    Line joined = *line;
    std::vector<Line> taken;
    while (taken.size() < longest_header) {
        auto more = source.next_line();
        if (!more) break;
        joined.text += taken.emplace_back(std::move(*more)).text;
        if (!is_open(joined)) return joined;
    }
    for (; !taken.empty(); taken.pop_back()) source.put_back(std::move(taken.back()));
    return line;
}

void drop_padding(std::vector<Field>& fields, std::size_t width) {
    while (fields.size() > width && fields.back().text.empty()) fields.pop_back();
}

bool is_json_number(std::string_view text) {
    const auto skip = [&](std::string_view characters) {
        const std::size_t count = std::min(text.find_first_not_of(characters), text.size());
        text.remove_prefix(count);
        return count;
    };
    constexpr std::string_view digits = "0123456789";
    if (skip("-") > 1) return false;
    const bool zero_first = text.starts_with('0');
    const std::size_t whole = skip(digits);
    if (whole == 0 || (zero_first && whole > 1)) return false;
    if (text.starts_with('.') && (skip(".") > 1 || skip(digits) == 0)) return false;
    return text.empty() || (skip("eE") == 1 && skip("+-") <= 1 && skip(digits) > 0 && text.empty());
}

bool is_quoted(const Field& field) { return field.length > field.text.size(); }

bool is_numeric(const Field& field) {
    return field.text.find_first_of("0123456789") != std::string::npos &&
           parse_complex(replace_all(field.text, ",", ".")).has_value();
}

bool has_unnamed_label(const std::vector<Field>& header, const std::vector<Field>& row) {
    return !header.empty() && row.size() == header.size() + 1 && is_quoted(row[0]) &&
           std::ranges::all_of(header, is_quoted) && !(is_quoted(row[1]) && is_numeric(row[1]));
}

std::vector<Field> filled_fields(const Line& line, char delimiter) {
    auto fields = split_fields(line, delimiter).value_or(std::vector<Field>());
    drop_padding(fields);
    return fields;
}

bool is_comment(const Line& line) {
    constexpr std::array spreadsheet_errors = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"};
    const std::string_view text = trim(line.text);
    return text.starts_with('#') &&
           std::ranges::none_of(spreadsheet_errors, [&](auto error) { return text.starts_with(error); });
}

bool holds_no_value(std::string_view text) { return trim(text).find_first_not_of(",; \t\"") == std::string_view::npos; }

Line without_comment_mark(Line line) {
    line.text.erase(0, line.text.find_first_not_of("# \t"));
    return line;
}

bool is_lone_empty_cell(const Line& line) { return trim(line.text) == R"("")"; }

}  // namespace paraopt::io
