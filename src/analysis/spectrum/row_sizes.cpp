#include "analysis/spectrum/row_sizes.hpp"

#include <cmath>

namespace paraopt {
namespace {

/// By Ruiz's equilibration. Each round halves the error of the sizes' logarithms.
Eigen::VectorXd equilibrated_sizes(const SparseMatrix& k) {
    constexpr int rounds = 16;
    Eigen::ArrayXd roots = Eigen::ArrayXd::Ones(k.rows());
    for (int round = 0; round < rounds; ++round) {
        Eigen::ArrayXd largest = Eigen::ArrayXd::Zero(k.rows());
        for (Eigen::Index j = 0; j < k.cols(); ++j) {
            for (SparseMatrix::InnerIterator entry(k, j); entry; ++entry) {
                if (entry.value() == 0) continue;
                const double scaled = std::abs(entry.value()) / roots[entry.row()] / roots[j];
                for (const Eigen::Index i : {entry.row(), j}) largest[i] = std::max(largest[i], scaled);
            }
        }
        roots *= largest.sqrt();
    }
    return roots.square();
}

}  // namespace

UnitPencil::UnitPencil(const SparseMatrix& given_k, const SparseMatrix& given_mass)
    : mass(given_mass.size() > 0 ? given_mass : sparse_identity(given_k.rows())) {
    const Eigen::VectorXd scale = Eigen::VectorXd(mass.diagonal()).cwiseSqrt().cwiseInverse();
    k = scale.asDiagonal() * given_k * scale.asDiagonal();
    mass = SparseMatrix(scale.asDiagonal() * mass * scale.asDiagonal());
    sizes = equilibrated_sizes(k);
}

double UnitPencil::largest_size_up_to(double limit) const {
    return (sizes.array() <= limit).select(sizes, 0).maxCoeff();
}

}  // namespace paraopt
