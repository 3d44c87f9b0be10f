#include "support/equilibration.hpp"

#include <Eigen/SparseLU>

namespace paraopt {

Equilibration equilibrate(const SparseMatrix& matrix) {
    constexpr int most_rounds = 200;
    constexpr double near_enough = 0.1;
    const SparseMatrix sizes = matrix.cwiseAbs();
    Equilibration found = {{}, Eigen::VectorXd::Ones(matrix.cols())};
    for (int round = 0;; ++round) {
        found.rows = (sizes * found.columns).cwiseInverse();
        const Eigen::ArrayXd sums = found.columns.cwiseProduct(sizes.transpose() * found.rows);
        if (round == most_rounds || (sums - 1).abs().maxCoeff() <= near_enough) return found;
        found.columns.array() /= sums;
    }
}

bool is_regular(const SparseMatrix& matrix) {
    constexpr double greatest_condition = 1e12;
    const Equilibration scales = equilibrate(matrix);
    const Eigen::SparseLU<SparseMatrix> factor(scales.rows.asDiagonal() * matrix * scales.columns.asDiagonal());
    if (factor.info() != Eigen::Success) return false;
    // An irregular right-hand side has a part in every direction, so its solution shows the norm of the inverse.
    const Eigen::VectorXd x = factor.solve(trial_vector(matrix.rows()));
    return x.norm() < greatest_condition;
}

}  // namespace paraopt
