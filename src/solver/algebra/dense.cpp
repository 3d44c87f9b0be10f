#include "solver/algebra/dense.hpp"

#include <Eigen/LU>

#include "solver/algebra/block.hpp"

namespace paraopt {
namespace {

/// Runs work(first, count) over pieces of rows or columns that are wide enough for Eigen's kernels.
template <class Work>
void parallel_panels(Index total, const Work& work) {
    constexpr Index panel = 128;
    parallel_for(groups_of(panel, total), [&](Index i) { work(i * panel, std::min(panel, total - i * panel)); });
}

}  // namespace

Eigen::MatrixXd product(const Eigen::Ref<const Eigen::MatrixXd>& a, const Eigen::Ref<const Eigen::MatrixXd>& b) {
    Eigen::MatrixXd result(a.rows(), b.cols());
    const bool by_rows = a.rows() > b.cols();
    parallel_panels(by_rows ? a.rows() : b.cols(), [&](Index first, Index count) {
        const auto [top, rows] = by_rows ? std::pair(first, count) : std::pair(Index{0}, a.rows());
        const auto [left, columns] = by_rows ? std::pair(Index{0}, b.cols()) : std::pair(first, count);
        result.block(top, left, rows, columns).noalias() = a.middleRows(top, rows) * b.middleCols(left, columns);
    });
    return result;
}

struct DenseLu::Factors {
    Eigen::PartialPivLU<Eigen::MatrixXd> lu;
};

DenseLu::DenseLu(const Eigen::MatrixXd& matrix) : factors_(new Factors{Eigen::PartialPivLU<Eigen::MatrixXd>(matrix)}) {}

Eigen::MatrixXd DenseLu::solve(const Eigen::Ref<const Eigen::MatrixXd>& right) const {
    if (right.cols() == 1) return factors_->lu.solve(right.col(0));  // Eigen has a faster way for a vector
    Eigen::MatrixXd result(right.rows(), right.cols());
    parallel_panels(right.cols(), [&](Index first, Index count) {
        result.middleCols(first, count) = factors_->lu.solve(right.middleCols(first, count));
    });
    return result;
}

}  // namespace paraopt
