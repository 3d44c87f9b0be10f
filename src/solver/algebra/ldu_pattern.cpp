#include "solver/algebra/ldu_pattern.hpp"

#include <Eigen/OrderingMethods>
#include <numeric>

#include "paraopt/detail/machine.hpp"
#include "solver/algebra/nested_dissection.hpp"

namespace paraopt {
namespace {

/// Calls visit(i, j) for each entry of the factor below its diagonal. Row i is the union of the paths up the
/// elimination tree from the entries of row i. The first visit to a column must give it its parent.
template <class Visit>
void for_each_entry(const EliminationTree& tree, const Visit& visit) {
    std::vector<int> seen_by(tree.parent.size(), -1);
    for (int i = 0; i < tree.both.cols(); ++i) {
        for (SparseMatrix::InnerIterator entry(tree.both, i); entry; ++entry) {
            for (int j = entry.index(); j < i && seen_by[j] != i; j = tree.parent[j]) {
                seen_by[j] = i;
                visit(i, j);
            }
        }
    }
}

}  // namespace

Permutation fill_reducing_order(const SparseMatrix& matrix) {
    // Nested dissection takes ten times as long, and pays that back only on a large matrix.
    constexpr Eigen::Index large = 10'000;
    if (const auto order = matrix.rows() > large ? nested_dissection(matrix) : std::nullopt) return *order;
    Permutation order(matrix.rows());
    Eigen::AMDOrdering<int>()(matrix, order);
    return order.inverse();
}

SparseMatrix reordered(const SparseMatrix& matrix, const Permutation& order) {
    return SparseMatrix(order * matrix) * order.inverse();
}

EliminationTree::EliminationTree(const SparseMatrix& matrix)
    : both(matrix + SparseMatrix(matrix.transpose())), parent(matrix.rows(), -1), heights(matrix.rows(), 1) {
    for_each_entry(*this, [&](int i, int j) {
        if (parent[j] < 0) parent[j] = i;
        ++heights[j];
    });
}

double EliminationTree::entries() const { return std::accumulate(heights.begin(), heights.end(), 0.0); }

LduPattern::LduPattern(const EliminationTree& tree) : size(static_cast<int>(tree.both.rows())) {
    const auto& [both, parent, heights] = tree;
    require_memory(sizeof(double) * tree.entries(), "a sparse factor");

    std::vector<int> panel_of(size);
    std::vector<std::size_t> next_row(size, 0);  // 0 for a column that does not open a panel
    for (int j = 0; j < size; ++j) {
        if (j == 0 || parent[j - 1] != j || heights[j - 1] != heights[j] + 1 || panels.back().width == max_width) {
            panels.push_back({j, 0, heights[j], rows.size(), value_count});
            next_row[j] = rows.size() + 1;
            rows.resize(rows.size() + heights[j], j);
        }
        ++panels.back().width;
        value_count += panels.back().height;
        panel_of[j] = static_cast<int>(panels.size()) - 1;
    }
    for_each_entry(tree, [&](int i, int j) {
        if (next_row[j] > 0) rows[next_row[j]++] = i;
    });

    updates.resize(panels.size());
    for (int p = 0; p < std::ssize(panels); ++p) {
        const int* own = &rows[panels[p].first_row];
        for (int i = panels[p].width; i < panels[p].height; ++i) {
            if (panel_of[own[i]] != panel_of[own[i - 1]]) updates[panel_of[own[i]]].push_back({p, i});
        }
    }
}

}  // namespace paraopt
