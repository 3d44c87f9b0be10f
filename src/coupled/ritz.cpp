#include "coupled/ritz.hpp"

#include <algorithm>
#include <vector>

#include "analysis/spectrum/dense_eigenvalues.hpp"

namespace paraopt {
namespace {

/// The unit eigenvector of an upper Hessenberg matrix for a known eigenvalue, by inverse iteration. Each column has
/// one entry to eliminate, so it costs the square of the size.
Eigen::VectorXcd hessenberg_eigenvector(const Eigen::MatrixXd& hessenberg, std::complex<double> eigenvalue) {
    const Eigen::Index size = hessenberg.rows();
    const double least_pivot = 1e-16 * hessenberg.cwiseAbs().maxCoeff() + 1e-100;
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> upper = hessenberg;
    upper.diagonal().array() -= eigenvalue;
    std::vector<bool> swapped(size);
    Eigen::VectorXcd multipliers(size);
    for (Eigen::Index i = 0; i < size; ++i) {
        swapped[i] = i + 1 < size && std::abs(upper(i + 1, i)) > std::abs(upper(i, i));
        if (swapped[i]) upper.row(i).swap(upper.row(i + 1));
        if (std::abs(upper(i, i)) < least_pivot) upper(i, i) = least_pivot;
        if (i + 1 == size) break;
        multipliers[i] = upper(i + 1, i) / upper(i, i);
        upper.row(i + 1).tail(size - i) -= multipliers[i] * upper.row(i).tail(size - i);
    }
    Eigen::VectorXcd x = Eigen::VectorXcd::Ones(size);
    for (const bool is_first : {true, false}) {
        for (Eigen::Index i = 0; i + 1 < size && !is_first; ++i) {
            if (swapped[i]) std::swap(x[i], x[i + 1]);
            x[i + 1] -= multipliers[i] * x[i];
        }
        upper.triangularView<Eigen::Upper>().solveInPlace(x);
        x.stableNormalize();
    }
    return x;
}

}  // namespace

TopRitzValue top_ritz_value(const Eigen::MatrixXd& hessenberg, double f_norm) {
    constexpr Eigen::Index most_rivals = 6;
    const Eigen::Index last = hessenberg.rows() - 1;
    Eigen::VectorXcd values = dense_eigenvalues(hessenberg);
    std::ranges::sort(values.data(), values.data() + values.size(), {},
                      [](std::complex<double> z) { return -std::abs(z); });
    const Eigen::VectorXcd right = hessenberg_eigenvector(hessenberg, values[0]);
    // Reversing the rows and the columns of Hᵀ makes it upper Hessenberg again.
    const Eigen::VectorXcd left = hessenberg_eigenvector(hessenberg.transpose().reverse(), values[0]).reverse();
    TopRitzValue top = {values[0], f_norm * std::abs(right[last]), 1 / std::abs(left.cwiseProduct(right).sum()), 0,
                        right};
    for (Eigen::Index i = 1; i <= std::min(most_rivals, last); ++i)
        top.rival = std::max(
            top.rival, std::abs(values[i]) + f_norm * std::abs(hessenberg_eigenvector(hessenberg, values[i])[last]));
    return top;
}

}  // namespace paraopt
