#include "solver/algebra/ldu_pattern.hpp"

#include <Eigen/OrderingMethods>

#ifdef PARAOPT_WITH_METIS
#include <metis.h>
#endif

namespace paraopt {

Permutation fill_reducing_order(const SparseMatrix& matrix) {
    Permutation order(matrix.rows());
#ifdef PARAOPT_WITH_METIS
    // Nested dissection takes ten times as long, and pays that back only on a large matrix.
    if (matrix.rows() > 10'000) {
        static_assert(std::is_same_v<idx_t, int>);
        SparseMatrix graph = matrix + SparseMatrix(matrix.transpose());
        graph.prune([](Eigen::Index row, Eigen::Index column, double) { return row != column; });
        auto size = static_cast<idx_t>(matrix.rows());
        Permutation places(size);
        const int status = METIS_NodeND(&size, graph.outerIndexPtr(), graph.innerIndexPtr(), nullptr, nullptr,
                                        order.indices().data(), places.indices().data());
        if (status == METIS_OK) return places;
    }
#endif
    Eigen::AMDOrdering<int>()(matrix, order);
    return order.inverse();
}

SparseMatrix reordered(const SparseMatrix& matrix, const Permutation& order) {
    return SparseMatrix(order * matrix) * order.inverse();
}

LduPattern::LduPattern(const SparseMatrix& matrix) : size(static_cast<int>(matrix.rows())) {
    const SparseMatrix both = matrix + SparseMatrix(matrix.transpose());
    std::vector<int> parent(size, -1);
    // Row i of the factor is the union of the paths up the elimination tree from the entries of row i.
    const auto for_each_entry = [&](const auto& visit) {
        std::vector<int> seen_by(size, -1);
        for (int i = 0; i < size; ++i) {
            for (SparseMatrix::InnerIterator entry(both, i); entry; ++entry) {
                for (int j = entry.index(); j < i && seen_by[j] != i; j = parent[j]) {
                    if (parent[j] < 0) parent[j] = i;
                    seen_by[j] = i;
                    visit(i, j);
                }
            }
        }
    };
    std::vector<int> heights(size, 1);
    for_each_entry([&](int, int j) { ++heights[j]; });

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
    for_each_entry([&](int i, int j) {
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
