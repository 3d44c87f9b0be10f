#pragma once

#include <span>
#include <string>
#include <vector>

#include "paraopt/io/cell.hpp"

namespace paraopt::io {

enum class Format { csv, json, jsonl, gnuplot, table, tsv };

/// The cell as that format writes it, quoted where it must be.
[[nodiscard]] std::string format_cell(Format format, const Cell& cell);

/// One column of a run of rows.
struct ColumnRun {
    std::string constant = {};                 ///< formatted; used if both spans are empty
    std::span<const double> numbers = {};      ///< one a row
    std::span<const std::string> labels = {};  ///< formatted: one a row or, beside numbers, indexed by them
};

/// Turns rows into text for a TableWriter. It keeps no state, so threads can share one.
class RowFormat {
  public:
    RowFormat(Format format, std::vector<std::string> columns);

    [[nodiscard]] Format format() const { return format_; }
    [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }

    /// A row of one empty cell is a blank line, which readers drop. From now on it is written `""`.
    void quote_lone_empty_cells();

    void append_row(std::string& text, std::span<const Cell> cells) const;
    void append_rows(std::string& text, std::span<const ColumnRun> runs, std::size_t count) const;
    /// Marks the end of a scan, for gnuplot's splot.
    void end_scan(std::string& text) const;

  private:
    Format format_;
    std::vector<std::string> columns_;
    std::vector<std::string> prefixes_;
    std::string row_end_;
    std::string empty_cell_;
};

}  // namespace paraopt::io
