#pragma once

#include <vector>

#include "support/sparse.hpp"

namespace paraopt {

/// Groups of the columns of a pattern, such that no two columns of a group have an entry in the same row. One
/// difference of a function then gives all of a group's columns of its Jacobian (Curtis, Powell and Reid, 1974).
using ColumnGroups = std::vector<std::vector<int>>;

/// Each column goes to the first group that has room for it.
[[nodiscard]] ColumnGroups groups_of_columns(const SparseMatrix& pattern);

}  // namespace paraopt
