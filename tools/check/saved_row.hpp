#pragma once

#include "rows/tool.hpp"

namespace paraopt::cli {

struct SavedCell {
    std::string_view column;
    std::string_view text;
};

/// One tool's share of a row of a saved table, with all that is needed to compute it again.
struct SavedRow {
    std::string_view tool;  ///< such as paraopt-bound
    const Plan& plan;
    const std::vector<std::string>& table_columns;
    Case inputs;
    std::vector<SavedCell> cells;  ///< the results to compare

    /// That result in lower case, with no blanks around it. Empty if the row has none.
    [[nodiscard]] std::string text(std::string_view column) const;
    [[nodiscard]] bool has_column(std::string_view column) const;
};

}  // namespace paraopt::cli
