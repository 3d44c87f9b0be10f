#pragma once

#include <Eigen/SparseCore>
#include <optional>

#include "paraopt/solver/communicator.hpp"
#include "solver/algebra/lanes.hpp"
#include "solver/algebra/linear_map.hpp"

namespace paraopt {

/// A matrix, ready to multiply lanes. Most are a multiple of the identity, which is noticed.
struct LaneMatrix {
    Eigen::SparseMatrix<double, Eigen::RowMajor> rows;
    std::optional<double> multiple;
    LinearMap products;  ///< given only if the entries are unknown; `rows` then has the shape alone

    LaneMatrix() = default;
    explicit LaneMatrix(const Eigen::SparseMatrix<double>& matrix);
    explicit LaneMatrix(const LinearMap& map);

    /// Requires the entries.
    template <class Value>
    [[nodiscard]] Value row_times(Index row, const Value* x) const {
        if (multiple && *multiple != 0) return *multiple * x[row];
        Value sum{};
        for (decltype(rows)::InnerIterator entry(rows, row); entry; ++entry) sum = sum + entry.value() * x[entry.col()];
        return sum;
    }
};

/// out = A·x + factor·B·y. `out` may be x if A is diagonal. y is not read if the factor is 0.
void combine(Lanes* out, const LaneMatrix& a, const Lanes* x, double factor, const LaneMatrix& b, const Lanes* y);

/// out = A·x.
inline void multiply(Lanes* out, const LaneMatrix& a, const Lanes* x) { combine(out, a, x, 0, a, nullptr); }

/// x = a·x + b·y, lane by lane.
void update(const Lanes& a, std::span<Lanes> x, const Lanes& b, const Lanes* y);

/// xᵀy, lane by lane.
[[nodiscard]] Lanes dot(std::span<const Lanes> x, const Lanes* y);

/// xᵀ·diag(W, W, …)·y, with so many blocks W.
[[nodiscard]] Lanes weighted_dot(std::span<const Lanes> x, const LaneMatrix& weight, const Lanes* y, Index blocks);

/// The sum of each lane over the ranks. The two products above are those of this rank alone.
[[nodiscard]] inline Lanes summed(Lanes own, Communicator& ranks) {
    if (ranks.size() > 1) ranks.sum({&own[0], Lanes::count});
    return own;
}

}  // namespace paraopt
