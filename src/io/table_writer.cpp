#include "paraopt/io/table_writer.hpp"

#include <utility>

#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// The aligned format takes its widths from this much text at a time, so that it too streams.
constexpr std::size_t aligned_page = std::size_t{1} << 20U;

std::size_t characters_in(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; }));
}

}  // namespace

TableWriter::TableWriter(const std::string& path, RowFormat format, TableEnds ends)
    : file_(path, compression_for_path(path)),
      format_(std::move(format)),
      ends_(ends),
      widths_(format_.columns().size()) {
    if (ends.header) format_.quote_lone_empty_cells();
}

std::string TableWriter::opening() const {
    if (!ends_.first) return {};
    if (format_.format() == Format::json) return "[";
    if (!ends_.header || format_.format() == Format::jsonl) return {};
    std::string text = format_.format() == Format::gnuplot ? "# " : "";
    format_.append_row(text, std::vector<Cell>(format_.columns().begin(), format_.columns().end()));
    return text;
}

void TableWriter::write_text(std::string_view rows) {
    if (rows.empty()) return;
    if (!std::exchange(started_, true)) {
        held_ = opening();
        if (format_.format() == Format::json && ends_.first) rows.remove_prefix(1);
    }
    if (format_.format() == Format::table) {
        held_ += rows;
        if (held_.size() >= aligned_page) write_aligned();
        return;
    }
    file_.write(std::exchange(held_, {}));
    file_.write(rows);
}

void TableWriter::write_row(std::span<const Cell> cells) {
    std::string text;
    format_.append_row(text, cells);
    write_text(text);
}

void TableWriter::write_aligned() {
    auto lines = split(held_, "\n");
    lines.pop_back();
    for (const auto line : lines) {
        const auto cells = split(line, "\t");
        for (std::size_t i = 0; i < cells.size(); ++i) widths_[i] = std::max(widths_[i], characters_in(cells[i]));
    }
    std::string text;
    for (const auto line : lines) {
        const auto cells = split(line, "\t");
        for (std::size_t i = 0; i + 1 < cells.size(); ++i) {
            text.append(cells[i]).append(widths_[i] + 2 - characters_in(cells[i]), ' ');
        }
        text.append(cells.back()).append("\n");
    }
    held_.clear();
    file_.write(text);
}

void TableWriter::finish() {
    if (!std::exchange(started_, true)) held_ = opening();
    if (format_.format() == Format::json && ends_.last) held_ += "\n]\n";
    format_.format() == Format::table ? write_aligned() : file_.write(held_);
    file_.commit();
}

Format format_for_path(std::string_view path) {
    std::string name = lower_case(path);
    if (compression_for_path(name) == Compression::gzip) name.resize(name.rfind('.'));
    if (name.ends_with(".json")) return Format::json;
    if (name.ends_with(".jsonl") || name.ends_with(".ndjson")) return Format::jsonl;
    return name.ends_with(".tsv") ? Format::tsv : Format::csv;
}

}  // namespace paraopt::io
