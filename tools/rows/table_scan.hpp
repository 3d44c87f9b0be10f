#pragma once

#include "rows/case_layout.hpp"

namespace paraopt::cli {

/// Evaluates many rows of a table by a plan's `scan`. Rows that differ only along its axes form a group, wherever they
/// stand.
class TableScan {
  public:
    static constexpr std::int64_t grain = io::usual_block_rows;

    [[nodiscard]] static bool applies(const Plan& plan, const CaseLayout& layout) {
        return plan.scan && layout.cases_per_row() == 1;
    }

    TableScan(const Plan& plan, const CaseLayout& layout, const io::TableReader& table);

    /// Returns false if a row is unusual or fails. They must then be taken one by one, which also names the fault.
    [[nodiscard]] bool evaluate(const io::RecordBlock& rows, std::size_t first, std::size_t count, bool main_only);

    /// The first case of each group.
    [[nodiscard]] const std::vector<Case>& groups() const { return groups_; }
    [[nodiscard]] std::span<const double> group_of_rows() const { return group_of_rows_; }
    /// Empty unless that input is an axis.
    [[nodiscard]] std::span<const double> axis_values(std::size_t slot) const;
    [[nodiscard]] ScanColumns& results() { return results_; }

  private:
    struct TableAxis {
        std::size_t slot;
        std::size_t column;
        std::vector<double> values = {};
    };

    [[nodiscard]] bool read_axes(const io::RecordBlock& rows, std::size_t first, std::size_t count);
    /// Returns the rows of each group, counted from `first`.
    std::vector<std::vector<std::size_t>> find_groups(const io::RecordBlock& rows, std::size_t first,
                                                      std::size_t count);
    void evaluate_group(const Case& inputs, const std::vector<std::size_t>& members, bool main_only);

    const Plan& plan_;
    const CaseLayout& layout_;
    const io::TableReader& table_;
    std::vector<TableAxis> axes_;
    std::vector<std::size_t> key_columns_;  ///< of the other inputs
    std::vector<Case> groups_;
    std::vector<double> group_of_rows_;
    ScanColumns results_;
    ScanColumns group_results_;
};

}  // namespace paraopt::cli
