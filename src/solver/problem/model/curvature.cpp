#include "solver/problem/model/curvature.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A difference of g′ by a relative step, in which a change below a share of the row's largest entry is rounding.
struct DifferenceRule {
    double step;
    double rounding;
};

DifferenceRule rule_for(const Model& model) {
    if (model.is_rough()) return model.takes_differences() ? DifferenceRule{3e-2, 1e-4} : DifferenceRule{1e-3, 3e-7};
    return model.takes_differences() ? DifferenceRule{2e-4, 2e-10} : DifferenceRule{1e-7, 1e-15};
}

/// Calls work(i, j, change) for each entry in which two Jacobians differ by more than their rounding.
template <class Work>
void for_each_change(const SparseMatrix& before, const SparseMatrix& after, double rounding, const Work& work) {
    VectorXd least = VectorXd::Zero(before.rows());
    for (Index n = 0; n < before.nonZeros(); ++n) {
        double& of_row = least[before.innerIndexPtr()[n]];
        of_row = std::max(of_row, rounding * std::abs(before.valuePtr()[n]));
    }
    const SparseMatrix change = after - before;
    for (int j = 0; j < change.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(change, j); entry; ++entry) {
            if (std::abs(entry.value()) > least[entry.row()]) work(static_cast<int>(entry.row()), j, entry.value());
        }
    }
}

std::vector<SparseMatrix> given_curvatures(const Model& model, const TimedStates& states, const MatrixXd& lambda) {
    std::vector<SparseMatrix> found(states.t.size());
    for (Index k = 0; k < states.t.size(); ++k) {
        model.dynamics().curvature(states.y.col(k), lambda.col(k)).swap(found[k]);
        if (found[k].rows() != model.size() || found[k].cols() != model.size())
            fail("a derivative of g must be {0}x{0}, got {1}x{2}", model.size(), found[k].rows(), found[k].cols());
    }
    return found;
}

}  // namespace

void Curvature::learn(const Entries& varying, Index size) {
    SparseMatrix added(size, size);
    added.setFromTriplets(varying.begin(), varying.end());
    varying_ = varying_.size() > 0 ? SparseMatrix(varying_ + added) : added;
    // A row needs a group for each of its entries, which shows a hopeless case before the work of grouping.
    Eigen::VectorXi in_row = Eigen::VectorXi::Zero(size);
    for (Index n = 0; n < varying_.nonZeros(); ++n) ++in_row[varying_.innerIndexPtr()[n]];
    if (in_row.maxCoeff() <= few_components) groups_ = groups_of_columns(varying_);
    is_too_wide_ = in_row.maxCoeff() > few_components || std::ssize(groups_) > few_components;
}

std::vector<SparseMatrix> Curvature::matrices(const Model& model, const TimedStates& states, const MatrixXd& lambda,
                                              std::span<const SparseMatrix* const> jacobians) {
    if (model.dynamics().curvature) return given_curvatures(model, states, lambda);
    const Index size = model.size();
    const Index count = states.t.size();
    if (varying_.size() == 0) learn({}, size);
    if (is_too_wide_) return {};
    const DifferenceRule rule = rule_for(model);
    // Uneven steps keep the changes from several columns from cancelling.
    const VectorXd unevenness = 1 + trial_vector(size).array() / trial_vector(size).lpNorm<Eigen::Infinity>() / 2;
    MatrixXd steps(size, count);
    for (Index k = 0; k < count; ++k)
        steps.col(k) = rule.step * unevenness.cwiseProduct(model.scales_at(states.y.col(k)));

    std::vector<Entries> entries(count);
    Entries unknown;
    for (const std::vector<int>& group : groups_) {
        TimedStates moved = states;
        std::vector<int> mover(size, -1);  // for each row of V, its one column in this group
        for (const int j : group) {
            moved.y.row(j) += steps.row(j);
            for (SparseMatrix::InnerIterator entry(varying_, j); entry; ++entry) mover[entry.row()] = j;
        }
        const std::vector<SparseMatrix> after = model.jacobians(moved);
        for (Index k = 0; k < count; ++k) {
            for_each_change(*jacobians[k], after[k], rule.rounding, [&](int i, int j, double change) {
                if (varying_.coeff(i, j) == 0) unknown.emplace_back(i, j, 1);
                if (mover[i] >= 0) entries[k].emplace_back(j, mover[i], lambda(i, k) * change / steps(mover[i], k));
            });
        }
    }
    if (!unknown.empty()) {
        learn(unknown, size);
        return matrices(model, states, lambda, jacobians);
    }
    std::vector<SparseMatrix> found(count, SparseMatrix(size, size));
    for (Index k = 0; k < count; ++k) found[k].setFromTriplets(entries[k].begin(), entries[k].end());
    return found;
}

MatrixXd Curvature::products(const Model& model, TimedStates states, const MatrixXd& lambda,
                             std::span<const SparseMatrix* const> jacobians, const MatrixXd& directions) {
    VectorXd shifts(states.t.size());
    for (Index k = 0; k < shifts.size(); ++k) {
        const double length =
            directions.col(k).cwiseQuotient(model.scales_at(states.y.col(k))).lpNorm<Eigen::Infinity>();
        shifts[k] = length > 0 ? rule_for(model).step / length : 1;
    }
    states.y += directions * shifts.asDiagonal();
    const std::vector<SparseMatrix> after = model.jacobians(states);
    MatrixXd found(model.size(), shifts.size());
    // The matrices are subtracted first, so that their constant part cancels exactly.
    for (Index k = 0; k < shifts.size(); ++k)
        found.col(k) = SparseMatrix(after[k] - *jacobians[k]).transpose() * lambda.col(k) / shifts[k];
    return found;
}

}  // namespace paraopt
