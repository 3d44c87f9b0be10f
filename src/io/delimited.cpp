#include "io/delimited.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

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

}  // namespace

std::optional<std::vector<Field>> split_fields(const Line& line, char delimiter) {
    std::string_view text = line.text;
    while (text.ends_with('\n') || text.ends_with('\r')) text.remove_suffix(1);
    const bool blanks = delimiter == ' ';
    const auto is_separator = [&](char c) { return c == delimiter || (blanks && c == '\t'); };
    std::vector<Field> fields;
    for (std::size_t at = 0; at <= text.size();) {
        while (at < text.size() && (text[at] == ' ' || (text[at] == '\t' && delimiter != '\t'))) ++at;
        if (blanks && (at == text.size() || text[at] == '#')) break;
        Field field = {.offset = line.offset + at};
        const bool quoted = at < text.size() && text[at] == '"';
        const std::size_t rest = quoted ? read_quoted(text, at, field.text) : at;
        if (rest == std::string_view::npos) return std::nullopt;
        std::size_t end = rest;
        while (end < text.size() && !is_separator(text[end])) ++end;
        std::string_view bare = trim(text.substr(rest, end - rest));
        if (const std::size_t hash = bare.find(" #"); hash != std::string_view::npos) {
            if (parse_decimal(bare.substr(0, hash))) {
                bare = trim(bare.substr(0, hash));
                end = text.size();
            }
        }
        field.text += bare;
        field.is_json = !quoted && is_json_number(bare);
        field.length = (bare.empty() ? rest : static_cast<std::size_t>(bare.end() - text.begin())) - at;
        fields.push_back(std::move(field));
        at = end + 1;
    }
    return fields;
}

std::vector<Field> filled_fields(const Line& line, char delimiter) {
    auto fields = split_fields(line, delimiter).value_or(std::vector<Field>());
    while (!fields.empty() && fields.back().text.empty()) fields.pop_back();
    return fields;
}

bool is_comment(const Line& line) {
    constexpr std::array spreadsheet_errors = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"};
    const std::string_view text = trim(line.text);
    return text.starts_with('#') &&
           std::ranges::none_of(spreadsheet_errors, [&](auto error) { return text.starts_with(error); });
}

bool is_empty_row(const Line& line) { return trim(line.text).find_first_not_of(",; \t\"") == std::string_view::npos; }

std::optional<Record> next_delimited(TextSource& source, char delimiter) {
    while (auto line = source.next_line()) {
        if (is_empty_row(*line) || is_comment(*line)) continue;
        auto fields = split_fields(*line, delimiter);
        while (!fields) {
            const auto more = source.next_line();
            if (!more || more->number - line->number > 1000) {
                fail("{}: line {}: a quote is never closed; is the file truncated?", source.name(), line->number);
            }
            line->text += more->text;
            if (more->text.find('"') != std::string::npos) fields = split_fields(*line, delimiter);
        }
        return Record{std::move(*fields), line->number};
    }
    return std::nullopt;
}

}  // namespace paraopt::io
