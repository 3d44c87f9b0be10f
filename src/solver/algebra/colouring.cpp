#include "solver/algebra/colouring.hpp"

#include <algorithm>

namespace paraopt {

ColumnGroups groups_of_columns(const SparseMatrix& pattern) {
    ColumnGroups groups;
    std::vector<std::vector<int>> groups_in_row(pattern.rows());
    std::vector<int> closed_to;  // for each group, the last column that it had no room for
    for (int j = 0; j < pattern.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(pattern, j); entry; ++entry) {
            for (const int group : groups_in_row[entry.row()]) closed_to[group] = j;
        }
        const auto group =
            static_cast<int>(std::ranges::find_if(closed_to, [&](int last) { return last != j; }) - closed_to.begin());
        if (group == std::ssize(groups)) {
            groups.emplace_back();
            closed_to.push_back(-1);
        }
        groups[group].push_back(j);
        for (SparseMatrix::InnerIterator entry(pattern, j); entry; ++entry) groups_in_row[entry.row()].push_back(group);
    }
    return groups;
}

}  // namespace paraopt
