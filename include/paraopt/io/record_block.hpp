#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "paraopt/io/field.hpp"

namespace paraopt::io {

/// So many rows are worth reading at a time.
inline constexpr std::size_t usual_block_rows = 4096;

/// Consecutive rows of a table, with all their text in one string. TableReader fills it.
class RecordBlock {
  public:
    explicit RecordBlock(std::size_t width = 0) : width_(width) {}

    [[nodiscard]] std::size_t size() const { return rows_.size(); }
    [[nodiscard]] std::size_t bytes() const { return text_.size(); }
    [[nodiscard]] std::int64_t line(std::size_t row) const { return rows_[row].line; }
    /// A cell's text, without its quotes.
    [[nodiscard]] std::string_view text(std::size_t row, std::size_t column) const {
        const Span cell = cells_[row * width_ + column];
        return {text_.data() + cell.start, cell.length};
    }
    [[nodiscard]] Field field(std::size_t row, std::size_t column) const;
    /// Replaces a cell's text by one of the same length.
    void overwrite(std::size_t row, std::size_t column, std::string_view text);

    void add(Record record);

    struct PlainLines {
        std::string_view text;
        std::int64_t first_line;
        std::size_t offset;  ///< in the decoded file
        char delimiter;
        std::string_view first_name;  ///< a line that starts with it may repeat the header
    };
    /// Adds the leading lines that can be read in only one way: whole rows of ASCII, with no comment, no padding and
    /// no quote inside a cell. It stops at `most_rows` in all, and returns the bytes that it took.
    std::size_t add_plain(const PlainLines& lines, std::size_t most_rows);

  private:
    struct Span {
        std::uint32_t start;
        std::uint32_t length;
    };
    struct Origin {
        std::int64_t line;
        bool is_plain;
        std::size_t place;  ///< what to add to a cell's start for its offset in the file, or else the index of a record
    };
    /// Adds the cells of the line at `at`, and returns the start of the next line, or 0 if this one is not plain.
    std::size_t split_plain(const PlainLines& lines, std::size_t at);

    std::size_t width_;
    std::string text_;
    std::vector<Span> cells_;
    std::vector<Origin> rows_;
    std::vector<Record> records_;
};

}  // namespace paraopt::io
