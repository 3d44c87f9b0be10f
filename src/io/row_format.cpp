#include "paraopt/io/row_format.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

std::string on_one_line(std::string text) {
    std::ranges::replace_if(
        text, [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
    return text;
}

std::string in_quotes(const std::string& text) { return '"' + replace_all(text, "\"", "\"\"") + '"'; }

std::string json_cell(const Cell& cell, std::string text) {
    if (!std::holds_alternative<std::string>(cell)) return text.empty() ? "null" : on_one_line(std::move(text));
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    if (std::ranges::all_of(text, is_plain)) return '"' + text + '"';
    return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

char* copy_text(char* out, const std::string& text) {
    if (text.size() != 1) return std::copy_n(text.data(), text.size(), out);
    *out = text[0];  // most are a separator, for which a call of memmove is dear
    return out + 1;
}

char* write_cell(char* out, const ColumnRun& run, std::size_t row, const std::string& empty) {
    if (run.labels.empty())
        return std::isfinite(run.numbers[row]) ? write_shortest(out, run.numbers[row]) : copy_text(out, empty);
    const std::string& label = run.labels[run.numbers.empty() ? row : static_cast<std::size_t>(run.numbers[row])];
    return copy_text(out, label.empty() ? empty : label);
}

}  // namespace

std::string format_cell(Format format, const Cell& cell) {
    std::string text = to_text(cell);
    if (format == Format::json || format == Format::jsonl) return json_cell(cell, std::move(text));
    if (format == Format::csv || format == Format::tsv) {
        const char* special = format == Format::csv ? ",\"#\r\n" : "\t\"#\r\n";
        const bool plain = text.find_first_of(special) == std::string::npos && trim(text).size() == text.size();
        return plain ? text : in_quotes(text);
    }
    if (text.empty()) return format == Format::gnuplot ? "NaN" : "-";
    text = on_one_line(std::move(text));
    if (text.find_first_of(" \"#") == std::string::npos) return text;
    // gnuplot has no way to write a double quote inside a quoted cell.
    return in_quotes(format == Format::gnuplot ? replace_all(text, "\"", "'") : text);
}

RowFormat::RowFormat(Format format, std::vector<std::string> columns)
    : format_(format), columns_(std::move(columns)), empty_cell_(format_cell(format, Cell())) {
    const bool json = format == Format::json || format == Format::jsonl;
    const char* separator = format == Format::table || format == Format::tsv ? "\t"
                            : format == Format::gnuplot                      ? " "
                                                                             : ",";
    for (const std::string& name : columns_) {
        // In a JSON array each row brings its comma; the writer drops the first.
        std::string prefix = !prefixes_.empty() ? separator : format == Format::json ? ",\n{" : json ? "{" : "";
        prefixes_.push_back(json ? prefix + format_cell(format, name) + ":" : prefix);
    }
    row_end_ = format == Format::json ? "}" : json ? "}\n" : "\n";
}

void RowFormat::quote_lone_empty_cells() {
    if (columns_.size() == 1 && empty_cell_.empty()) empty_cell_ = in_quotes("");
}

void RowFormat::append_row(std::string& text, std::span<const Cell> cells) const {
    for (std::size_t i = 0; i < cells.size(); ++i) {
        const std::string cell = format_cell(format_, cells[i]);
        text.append(prefixes_[i]).append(cell.empty() ? empty_cell_ : cell);
    }
    text += row_end_;
}

void RowFormat::append_rows(std::string& text, std::span<const ColumnRun> runs, std::size_t count) const {
    // Constant columns merge with the punctuation around them.
    std::vector<std::pair<std::string, const ColumnRun*>> varying;
    std::string tail;
    std::size_t width = 0;
    std::size_t once = 0;  // the labels that each stand in one row
    for (std::size_t i = 0; i < runs.size(); ++i) {
        tail += prefixes_[i];
        if (runs[i].numbers.empty() && runs[i].labels.empty()) {
            tail += runs[i].constant.empty() ? empty_cell_ : runs[i].constant;
            continue;
        }
        std::size_t widest = 24;
        for (const std::string& label : runs[i].labels) {
            if (runs[i].numbers.empty()) once += label.size();
            if (!runs[i].numbers.empty()) widest = std::max(widest, label.size());
        }
        width += tail.size() + widest;
        varying.emplace_back(std::exchange(tail, {}), &runs[i]);
    }
    tail += row_end_;
    const std::size_t start = text.size();
    text.resize(start + once + count * (width + tail.size()));
    char* out = text.data() + start;
    for (std::size_t row = 0; row < count; ++row) {
        for (const auto& [lead, run] : varying) {
            out = copy_text(out, lead);
            out = write_cell(out, *run, row, empty_cell_);
        }
        out = copy_text(out, tail);
    }
    text.resize(static_cast<std::size_t>(out - text.data()));
}

void RowFormat::end_scan(std::string& text) const {
    if (format_ == Format::gnuplot) text += '\n';
}

}  // namespace paraopt::io
