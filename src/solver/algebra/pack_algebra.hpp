#pragma once

#include <Eigen/SparseCore>
#include <optional>

#include "solver/algebra/lanes.hpp"

namespace paraopt {

/// A sparse matrix, ready to multiply lanes. Most are a multiple of the identity, which is noticed.
struct LaneMatrix {
    Eigen::SparseMatrix<double, Eigen::RowMajor> rows;
    std::optional<double> multiple;

    LaneMatrix() = default;
    explicit LaneMatrix(const Eigen::SparseMatrix<double>& matrix);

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

/// x = a·x + b·y, lane by lane.
void update(const Lanes& a, std::span<Lanes> x, const Lanes& b, const Lanes* y);

/// xᵀy, lane by lane.
[[nodiscard]] Lanes dot(std::span<const Lanes> x, const Lanes* y);

/// xᵀ·diag(W, W, …)·y.
[[nodiscard]] Lanes weighted_dot(std::span<const Lanes> x, const LaneMatrix& weight, const Lanes* y);

}  // namespace paraopt
