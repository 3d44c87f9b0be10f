#include "solver/nonlinear/step_factors.hpp"

#include <array>

namespace paraopt {
namespace {

/// Whether no entry of weight·a differs from that of b by more than `slack`.
bool is_close(double weight, const SparseMatrix& a, const SparseMatrix& b, double slack) {
    const auto same = [](const int* x, const int* y, Index count) { return std::equal(x, x + count, y); };
    if (same(a.outerIndexPtr(), b.outerIndexPtr(), a.cols() + 1) &&
        same(a.innerIndexPtr(), b.innerIndexPtr(), a.nonZeros()))
        return ((weight * a.coeffs() - b.coeffs()).abs() <= slack).all();
    return (SparseMatrix(weight * a - b).coeffs().abs() <= slack).all();
}

}  // namespace

std::shared_ptr<const StepFactors::Factor> StepFactors::factorised(const SparseMatrix& jacobian, double weight) {
    SparseMatrix ordered = reordered(jacobian, space_->order);
    const SparseMatrix known = space_->k + space_->mass;
    if (SparseMatrix(known + ordered).nonZeros() > known.nonZeros()) {
        // The pattern grows by the new entries, and keeps the old ones.
        const SparseMatrix old = reordered(known, Permutation(space_->order.inverse()));
        space_ = std::make_shared<const SpatialOperator>(0 * old + jacobian, SparseMatrix());
        ordered = reordered(jacobian, space_->order);
    }
    auto factor = std::make_shared<Factor>(Factor{weight * jacobian, space_, {space_->pattern}});
    const std::array<WeightedMatrix<double>, 2> terms = {{{1, &space_->mass}, {-weight, &ordered}}};
    factorise(factor->ldu, terms, is_symmetric(jacobian) ? Symmetry::symmetric : Symmetry::general);
    return factor;
}

void StepFactors::update(const std::vector<SparseMatrix>& jacobians, double weight, double slack) {
    factors_.resize(jacobians.size());
    for (std::size_t node = 0; node < jacobians.size(); ++node) {
        if (jacobians[node].size() == 0) continue;
        const auto serves = [&](std::size_t other) {
            return factors_[other] && is_close(weight, jacobians[node], factors_[other]->scaled, slack);
        };
        if (serves(node)) continue;
        factors_[node] = node > 0 && serves(node - 1) ? factors_[node - 1] : factorised(jacobians[node], weight);
    }
}

void StepFactors::solve(Index node, Operand operand, Eigen::Ref<Eigen::VectorXd> x) const {
    const Factor& factor = *factors_[node];
    Eigen::VectorXd ordered(x.size());
    for (Index i = 0; i < x.size(); ++i) ordered[factor.space->place(i)] = x[i];
    substitute(factor.ldu, ordered.data(), operand);
    for (Index i = 0; i < x.size(); ++i) x[i] = ordered[factor.space->place(i)];
}

}  // namespace paraopt
