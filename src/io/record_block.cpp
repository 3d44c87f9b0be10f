#include "paraopt/io/record_block.hpp"

#include <algorithm>
#include <array>

#include "io/delimited.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

/// The characters at which a run of ordinary text ends.
constexpr std::array<bool, 256> special_characters = [] {
    std::array<bool, 256> special{};
    for (std::size_t c = 0; c < special.size(); ++c) special[c] = c < ' ' || c > '~';
    for (const char c : {'"', '#', ',', ';'}) special[static_cast<unsigned char>(c)] = true;
    return special;
}();

/// Past the characters that are text in this cell. `text` must end with a line ending.
std::size_t end_of_text(std::string_view text, std::size_t at, char delimiter) {
    for (;; ++at) {
        while (!special_characters[static_cast<unsigned char>(text[at])]) ++at;
        if (text[at] == delimiter || (text[at] != ',' && text[at] != ';')) return at;
    }
}

}  // namespace

Field RecordBlock::field(std::size_t row, std::size_t column) const {
    const Origin& origin = rows_[row];
    const std::string_view own = text(row, column);
    if (!origin.is_plain) {
        const Field& read = records_[origin.place].fields[column];
        return {std::string(own), read.is_json, read.offset, read.length};
    }
    const std::size_t start = cells_[row * width_ + column].start;
    const std::size_t quote = text_[start + own.size()] == '"' ? 1 : 0;
    return {std::string(own), quote == 0 && is_json_number(own), origin.place + start - quote, own.size() + 2 * quote};
}

void RecordBlock::overwrite(std::size_t row, std::size_t column, std::string_view text) {
    const Span cell = cells_[row * width_ + column];
    text.copy(&text_[cell.start], cell.length);
}

void RecordBlock::add(Record record) {
    for (const Field& field : record.fields) {
        if (text_.size() + field.text.size() > UINT32_MAX) fail("line {}: a row is longer than 4 GB", record.line);
        cells_.push_back({static_cast<std::uint32_t>(text_.size()), static_cast<std::uint32_t>(field.text.size())});
        text_ += field.text;
    }
    rows_.push_back({record.line, false, records_.size()});
    records_.push_back(std::move(record));
}

std::size_t RecordBlock::split_plain(const PlainLines& lines, std::size_t at) {
    const std::string_view text = lines.text;
    for (std::size_t column = 0; column < width_; ++column) {
        const bool is_quoted = text[at] == '"';
        const std::size_t start = is_quoted ? at + 1 : at;
        const std::size_t end = end_of_text(text, start, is_quoted ? '"' : lines.delimiter);
        const std::string_view cell = text.substr(start, end - start);
        if (is_quoted ? text[end] != '"' : cell.starts_with(' ') || cell.ends_with(' ')) return 0;
        if (column == 0 && cell == lines.first_name) return 0;
        cells_.push_back({static_cast<std::uint32_t>(text_.size() + start), static_cast<std::uint32_t>(cell.size())});
        at = is_quoted ? end + 1 : end;
        if (column + 1 == width_ && text[at] == '\r' && at + 1 < text.size()) ++at;
        if (text[at++] != (column + 1 < width_ ? lines.delimiter : '\n')) return 0;
    }
    return at;
}

std::size_t RecordBlock::add_plain(const PlainLines& lines, std::size_t most_rows) {
    constexpr std::size_t most_reserved_cells = 1U << 16U;
    PlainLines whole = lines;
    whole.text = lines.text.substr(0, lines.text.find_last_of("\r\n") + 1);
    std::size_t taken = 0;
    cells_.reserve(std::min(most_rows * width_, most_reserved_cells));
    for (std::int64_t line = lines.first_line; taken < whole.text.size() && size() < most_rows; ++line) {
        const std::size_t next = split_plain(whole, taken);
        if (next == 0 || holds_no_value(whole.text.substr(taken, next - taken))) break;
        rows_.push_back({line, true, lines.offset - text_.size()});
        taken = next;
    }
    cells_.resize(size() * width_);
    text_ += whole.text.substr(0, taken);
    return taken;
}

}  // namespace paraopt::io
