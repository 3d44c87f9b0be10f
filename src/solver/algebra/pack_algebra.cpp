#include "solver/algebra/pack_algebra.hpp"

#include "paraopt/detail/vectorise.hpp"

namespace paraopt {
namespace {

void combine_rows(Lanes* out, const LaneMatrix& a, const Lanes* x, double factor, const LaneMatrix& b, const Lanes* y) {
    const Index rows = a.rows.rows();
    if (a.multiple == 0 && (factor == 0 || b.multiple == 0)) {
        std::fill_n(out, rows, Lanes());
    } else if (factor == 0 || b.multiple == 0) {
        for (Index i = 0; i < rows; ++i) out[i] = a.row_times(i, x);
    } else if (a.multiple == 0) {
        for (Index i = 0; i < rows; ++i) out[i] = factor * b.row_times(i, y);
    } else {
        for (Index i = 0; i < rows; ++i) out[i] = a.row_times(i, x) + factor * b.row_times(i, y);
    }
}

void update_lanes(const Lanes& a, std::span<Lanes> x, const Lanes& b, const Lanes* y) {
    const Lanes keep = a;
    const Lanes take = b;
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = keep * x[i] + take * y[i];
}

void dot_lanes(std::span<const Lanes> x, const LaneMatrix* weight, const Lanes* y, Lanes& out) {
    Lanes sum{};
    if (weight == nullptr) {
        for (std::size_t i = 0; i < x.size(); ++i) sum = sum + x[i] * y[i];
    } else {
        const Index rows = weight->rows.rows();
        for (Index first = 0; first < std::ssize(x); first += rows) {
            for (Index i = 0; i < rows; ++i) sum = sum + x.data()[first + i] * weight->row_times(i, y + first);
        }
    }
    out = sum;
}

}  // namespace

LaneMatrix::LaneMatrix(const Eigen::SparseMatrix<double>& matrix) : rows(matrix) {
    rows.prune([](Index, Index, double value) { return value != 0; });
    if (rows.nonZeros() == 0) multiple = 0;
    if (rows.nonZeros() == 0 || rows.rows() != rows.cols()) return;
    const Eigen::VectorXd diagonal = rows.diagonal();
    if (rows.nonZeros() == rows.rows() && diagonal[0] != 0 && (diagonal.array() == diagonal[0]).all())
        multiple = diagonal[0];
}

void combine(Lanes* out, const LaneMatrix& a, const Lanes* x, double factor, const LaneMatrix& b, const Lanes* y) {
    vectorised([&] { combine_rows(out, a, x, factor, b, y); });
}

void update(const Lanes& a, std::span<Lanes> x, const Lanes& b, const Lanes* y) {
    vectorised([&] { update_lanes(a, x, b, y); });
}

Lanes dot(std::span<const Lanes> x, const Lanes* y) {
    Lanes sum{};
    vectorised([&] { dot_lanes(x, nullptr, y, sum); });
    return sum;
}

Lanes weighted_dot(std::span<const Lanes> x, const LaneMatrix& weight, const Lanes* y) {
    Lanes sum{};
    vectorised([&] { dot_lanes(x, &weight, y, sum); });
    return sum;
}

}  // namespace paraopt
