#include "check/update.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/output_file.hpp"
#include "paraopt/io/row_format.hpp"

namespace paraopt::cli {
namespace {

std::string replacement(const io::Cell& value, const CheckSummary& table) {
    if (table.delimiter == '\0') return io::format_cell(io::Format::json, value);
    if (table.delimiter == ' ') return io::format_cell(io::Format::gnuplot, value);
    const bool with_comma = table.decimal_commas && table.delimiter != ',' && io::number_in(value);
    return with_comma ? replace_all(io::to_text(value), ".", ",") : io::format_cell(io::Format::csv, value);
}

/// A file's text, of which any stretch can be turned back into its bytes. Lines in Windows-1252 may stand among UTF-8.
class OriginalText {
  public:
    explicit OriginalText(io::TextSource& source) {
        while (auto line = source.next_line()) lines_.push_back(std::move(*line));
    }

    /// `text` in the encoding of the line that holds `offset`.
    [[nodiscard]] std::string encoded_at(std::size_t offset, std::string_view text) const {
        return line_at(offset).was_windows_1252 ? io::encode(text, {"WINDOWS-1252"}) : std::string(text);
    }

    [[nodiscard]] std::string bytes(std::size_t from, std::size_t to) const {
        std::string copy;
        while (from < to) {
            const io::Line& line = line_at(from);
            const auto piece = std::string_view(line.text).substr(from - line.offset, to - from);
            copy += encoded_at(from, piece);
            from += piece.size();
        }
        return copy;
    }

    [[nodiscard]] std::size_t size() const {
        return lines_.empty() ? 0 : lines_.back().offset + lines_.back().text.size();
    }

  private:
    [[nodiscard]] const io::Line& line_at(std::size_t offset) const {
        return *std::prev(std::ranges::upper_bound(lines_, offset, {}, &io::Line::offset));
    }

    std::vector<io::Line> lines_;
};

}  // namespace

void update_table(const std::string& path, std::vector<Move> moves, const CheckSummary& table) {
    io::TextSource source(path);
    const OriginalText text(source);
    std::ranges::sort(moves, {}, [](const Move& move) { return move.old_value.offset; });
    std::string updated;
    std::size_t copied = 0;
    for (const Move& move : moves) {
        const io::Field& old = move.old_value;
        if (table.delimiter == '\0' && old.length == 0) {
            fail("{}: line {}: cannot update the absent key {}; add it with null", path, move.line, move.column);
        }
        if (old.offset + old.length > text.size()) fail("{}: the file changed while it was checked", path);
        updated += text.bytes(copied, old.offset) + text.encoded_at(old.offset, replacement(move.new_value, table));
        copied = old.offset + old.length;
    }
    updated += text.bytes(copied, text.size());
    io::Encoding encoding = source.encoding();
    if (encoding.charset == "WINDOWS-1252") encoding.charset = "UTF-8";  // those lines have their bytes already
    io::OutputFile file(path);
    file.write(with_context([&] { return path; }, [&] { return io::encode(updated, encoding); }));
    file.commit();
}

}  // namespace paraopt::cli
