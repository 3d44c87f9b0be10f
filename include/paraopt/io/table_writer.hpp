#pragma once

#include <span>
#include <string>
#include <vector>

#include "paraopt/io/output_file.hpp"
#include "paraopt/io/row_format.hpp"

namespace paraopt::io {

/// Which ends of a table to write. A shard in the middle has neither.
struct TableEnds {
    bool header = true;
    bool first = true;
    bool last = true;
};

/// Writes a table as its rows arrive. Nothing is written before the first row, and a file appears only at `finish`.
/// A file whose name ends in .gz is compressed.
class TableWriter {
  public:
    TableWriter(const std::string& path, RowFormat format, TableEnds ends = {});

    [[nodiscard]] const RowFormat& format() const { return format_; }

    /// Takes whole rows, as `format()` made them.
    void write_text(std::string_view rows);
    void write_row(std::span<const Cell> cells);
    void finish();

  private:
    [[nodiscard]] std::string opening() const;
    void write_aligned();

    OutputFile file_;
    RowFormat format_;
    TableEnds ends_;
    bool started_ = false;
    std::string held_;  ///< the header, or rows that wait to be aligned
    std::vector<std::size_t> widths_;
};

/// The format that a file's ending suggests: .json, .jsonl, .tsv, or else CSV. A .gz after it is passed over.
[[nodiscard]] Format format_for_path(std::string_view path);

}  // namespace paraopt::io
