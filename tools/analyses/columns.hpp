#pragma once

// What the result columns of the analysis tools mean, for their help.

#include "rows/command.hpp"

namespace paraopt::cli {

[[nodiscard]] std::vector<ColumnHelp> prop_columns();
[[nodiscard]] std::vector<ColumnHelp> bound_columns();
[[nodiscard]] std::vector<ColumnHelp> radius_columns();
[[nodiscard]] std::vector<ColumnHelp> precond_columns();
[[nodiscard]] std::vector<ColumnHelp> design_columns();

}  // namespace paraopt::cli
