#pragma once

#include "cli/case_stream.hpp"
#include "cli/table_scan.hpp"
#include "cli/tally.hpp"
#include "paraopt/io/row_format.hpp"

namespace paraopt::cli {

/// Evaluates slices of cases, and turns their rows into text. Threads share one, each with its own Sheet.
class RowMaker {
  public:
    struct Sheet {
        std::string text;
        Tally tally;
        ScanColumns columns;
        std::vector<double> axis_values;
        std::optional<TableScan> table_scan;
    };

    RowMaker(const Plan& plan, const CaseLayout& layout, const io::TableReader* table, const io::RowFormat& format,
             Reduce reduce);

    /// How many cases make a piece of work that is worth a thread's while.
    [[nodiscard]] std::int64_t grain() const;
    void add(const Slice& slice, Sheet& sheet) const;

  private:
    [[nodiscard]] std::vector<io::Cell> chosen_cells(const Case& inputs, const Row& results) const;
    void add_table_rows(const Slice& slice, Sheet& sheet) const;
    /// Whether a row of the table starts the table's own sweep again.
    [[nodiscard]] bool opens_scan(const Slice& slice, std::size_t row, const Case& inputs) const;
    /// Returns false, and adds nothing, if the rows must be taken one by one.
    [[nodiscard]] bool scan_table_rows(const Slice& slice, Sheet& sheet) const;
    void format_table_scan(const Slice& slice, TableScan& scan, std::string& text) const;
    /// The cases from `begin` to `end` of the flags' sweeps.
    void add_sweep(Case inputs, std::int64_t begin, std::int64_t end, Sheet& sheet) const;
    /// `case_at` gives the case of one of these main results.
    void tally_scan(std::span<const double> main, const std::function<Case(std::size_t)>& case_at, Sheet& sheet) const;
    [[nodiscard]] io::ColumnRun result_run(const ScanColumn& column, std::vector<std::string>& labels) const;
    void add_case(const Case& inputs, Sheet& sheet) const;
    void add_scan(Case& inputs, std::size_t first, std::size_t count, Sheet& sheet) const;
    void format_scan(const Scan& scan, std::size_t first, Sheet& sheet) const;

    const Plan& plan_;
    const CaseLayout& layout_;
    const io::TableReader* table_;  ///< null if there is none
    const io::RowFormat& format_;
    Reduce reduce_;
    std::vector<std::size_t> slots_;  ///< of each chosen column in a case; past the end for a result
    bool scans_ = false;
    bool scans_table_ = false;
    std::vector<double> axis_values_;  ///< the fastest axis, if it is short enough to keep and is used again
    std::vector<std::string> axis_labels_;
};

}  // namespace paraopt::cli
