#include "solver/propagation/step_stability.hpp"

#include "solver/algebra/small_matrices.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

constexpr double rounding_of_tableau = 1e-14;

/// The coefficients of det(I − z·matrix), by the recursion of Faddeev and LeVerrier.
Eigen::VectorXd determinant_polynomial(const Eigen::MatrixXd& matrix) {
    const Index size = matrix.rows();
    Eigen::VectorXd coefficients = Eigen::VectorXd::Ones(size + 1);
    Eigen::MatrixXd term = Eigen::MatrixXd::Zero(size, size);
    for (Index k = 1; k <= size; ++k) {
        term.diagonal().array() += coefficients[k - 1];
        term = matrix.lazyProduct(term).eval();
        coefficients[k] = -term.trace() / static_cast<double>(k);
    }
    return coefficients;
}

/// The coefficients of |p(iy)|², as a polynomial in y².
Eigen::ArrayXd squared_on_imaginary_axis(const Eigen::VectorXd& p) {
    Eigen::ArrayXd squared = Eigen::ArrayXd::Zero(p.size());
    for (Index j = 0; j < p.size(); ++j) {
        for (Index k = j % 2; k < p.size(); k += 2) squared[(j + k) / 2] += ((j - k) % 4 == 0 ? 1 : -1) * p[j] * p[k];
    }
    return squared;
}

}  // namespace

bool is_algebraically_stable(const Scheme& scheme) {
    const StepTableau tableau = step_tableau(scheme, Part::state);
    const Eigen::MatrixXd weighted = tableau.b.asDiagonal() * tableau.a;
    const Eigen::MatrixXd form = weighted + weighted.transpose() - tableau.b * tableau.b.transpose();
    return tableau.b.minCoeff() >= 0 &&
           symmetric_schur_form_of(form).triangle.diagonal().minCoeff() >= -rounding_of_tableau;
}

bool is_a_stable(const Scheme& scheme) {
    if (is_algebraically_stable(scheme)) return true;
    const StepTableau tableau = step_tableau(scheme, Part::state);
    const Eigen::VectorXcd inverse_poles = eigenpairs_of(tableau.a.cast<std::complex<double>>()).values;
    const Eigen::ArrayXd of_q = squared_on_imaginary_axis(determinant_polynomial(tableau.a));
    const Eigen::ArrayXd of_p =
        squared_on_imaginary_axis(determinant_polynomial(tableau.a.rowwise() - tableau.b.transpose()));
    // A coefficient of degree k that should be zero has about the rounding of the k-th power of the largest entry.
    const double largest = std::max(tableau.a.cwiseAbs().maxCoeff(), tableau.b.cwiseAbs().maxCoeff());
    for (Index k = 1; k < of_q.size(); ++k) {
        if (of_q[k] - of_p[k] < -rounding_of_tableau * std::pow(largest, 2 * k)) return false;
    }
    return inverse_poles.real().minCoeff() >= -rounding_of_tableau;
}

}  // namespace paraopt
