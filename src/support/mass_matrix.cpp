#include "support/mass_matrix.hpp"

#include "paraopt/detail/format.hpp"
#include "support/definiteness.hpp"
#include "support/equilibration.hpp"

namespace paraopt {
namespace {

void check_size(const SparseMatrix& mass, Eigen::Index size, std::string_view name) {
    if (mass.rows() != size || mass.cols() != size)
        fail("{} is {}x{}, but K is {}x{}", name, mass.rows(), mass.cols(), size, size);
}

Eigen::VectorXd row_sums(const SparseMatrix& matrix) {
    return matrix.cwiseAbs() * Eigen::VectorXd::Ones(matrix.cols());
}

}  // namespace

void check_regular_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name) {
    if (mass.size() == 0) return;
    check_size(mass, size, name);
    if (!std::isfinite(mass.cwiseAbs().sum())) fail("{} is not finite", name);
    const bool has_zero_line = row_sums(mass).minCoeff() == 0 || row_sums(mass.transpose()).minCoeff() == 0;
    if (has_zero_line || (!is_definite_mass(mass) && !is_regular(mass))) fail("{} is singular", name);
}

void check_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name) {
    if (mass.size() == 0) return;
    check_size(mass, size, name);
    if (const std::string_view fault = why_not_definite(mass); !fault.empty()) {
        fail("{} is {}; it must be symmetric and positive definite, since without a B or a C it serves as a norm", name,
             fault);
    }
}

bool is_definite_mass(const SparseMatrix& mass) { return mass.size() == 0 || why_not_definite(mass).empty(); }

Eigen::VectorXd mass_sizes(const SparseMatrix& mass) {
    const Eigen::VectorXd diagonal = mass.diagonal();
    return diagonal.minCoeff() > 0 && is_symmetric(mass) ? diagonal : row_sums(mass);
}

}  // namespace paraopt
