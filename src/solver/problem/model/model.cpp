#include "solver/problem/model/model.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/interrupt.hpp"

namespace paraopt {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The size that the goals ask of the states. It is 0 if they ask for none.
double size_of_goals(const Problem& problem) {
    const auto largest = [](const MatrixXd& values) { return values.size() > 0 ? values.cwiseAbs().maxCoeff() : 0; };
    const SparseMatrix& c = problem.observation;
    const double gain = c.size() > 0 ? largest(c.cwiseAbs() * VectorXd::Ones(c.cols())) : 1;
    return gain > 0 ? std::max(largest(problem.y_target), largest(problem.y_desired.values)) / gain : 0;
}

}  // namespace

bool has_jacobian(const Dynamics& dynamics) {
    return dynamics.jacobian || dynamics.jacobian_at || dynamics.jacobians_of_many;
}

Model::Model(const Problem& problem)
    : problem_(problem), dynamics_(problem.dynamics.value()), goal_size_(size_of_goals(problem)) {
    if (!takes_differences()) return;
    pattern_ = dynamics_.sparsity.size() > 0 ? SparseMatrix(dynamics_.sparsity.pruned())
                                             : SparseMatrix(MatrixXd::Ones(size(), size()).sparseView());
    pattern_.makeCompressed();
    groups_ = groups_of_columns(pattern_);
}

MatrixXd Model::g(const TimedStates& states) const {
    const auto& [t, y] = states;
    stop_if_asked();
    if (dynamics_.g_of_many) {
        MatrixXd values = dynamics_.g_of_many(t, y);
        if (values.rows() != y.rows() || values.cols() != y.cols()) {
            fail("g must return {}x{} values, got {}x{} for the times from t = {:g}", y.rows(), y.cols(), values.rows(),
                 values.cols(), t[0]);
        }
        return values;
    }
    MatrixXd values(y.rows(), y.cols());
    for (Index k = 0; k < t.size(); ++k) {
        const VectorXd value = dynamics_.g_at ? dynamics_.g_at(t[k], y.col(k)) : dynamics_.g(y.col(k));
        if (value.size() != size()) fail("g must return {} components, got {} at t = {:g}", size(), value.size(), t[k]);
        values.col(k) = value;
    }
    return values;
}

std::vector<SparseMatrix> Model::jacobians(const TimedStates& states) const {
    const auto& [t, y] = states;
    if (takes_differences()) return differences(states);
    auto found = dynamics_.jacobians_of_many ? dynamics_.jacobians_of_many(t, y) : std::vector<SparseMatrix>(t.size());
    if (std::ssize(found) != t.size()) fail("expected a Jacobian for each of {} times, got {}", t.size(), found.size());
    for (Index k = 0; k < t.size(); ++k) {
        if (dynamics_.jacobian_at) dynamics_.jacobian_at(t[k], y.col(k)).swap(found[k]);  // Eigen 3.4 would copy it
        if (dynamics_.jacobian) dynamics_.jacobian(y.col(k)).swap(found[k]);
        if (found[k].rows() != size() || found[k].cols() != size()) {
            fail("a derivative of g must be {0}x{0}, got {1}x{2} at t = {3:g}", size(), found[k].rows(),
                 found[k].cols(), t[k]);
        }
        found[k].makeCompressed();
    }
    return found;
}

SparseMatrix Model::jacobian(double t, const VectorXd& y) const {
    SparseMatrix found;
    found.swap(jacobians(TimedStates::one(t, y)).front());
    return found;
}

SparseMatrix Model::reference_jacobian() const {
    return jacobian(0, dynamics_.linearise_at.size() > 0 ? dynamics_.linearise_at : problem_.y_init);
}

VectorXd Model::scales_at(const Eigen::Ref<const VectorXd>& y) const {
    // A component that passes through zero needs a least size. In a field that is a share of the largest. Among few
    // components, one that starts far smaller keeps its own size, as it may be in other units.
    constexpr double least_share = 0.1;
    constexpr double rounding = 1e-13;  // below this share, a start is meant to be zero
    const Eigen::ArrayXd start = problem_.y_init.cwiseAbs();
    const double largest = std::max({y.lpNorm<Eigen::Infinity>(), start.maxCoeff(), goal_size_});
    const double least = largest > 0 ? least_share * largest : 1;
    if (size() > few_components) return y.cwiseAbs().cwiseMax(least);
    return y.array().abs().max((start > rounding * start.maxCoeff()).select(start.min(least), least));
}

/// Central differences, with one pair of calls for each group of columns:
///
///     g′·e_j = (g(y + h_j·e_j) − g(y − h_j·e_j)) / 2h_j
///
/// The Jacobian is a part of the adjoint's equation, so Newton's method can get no further than its rounding. The step
/// is therefore ten times the usual one. That leaves a rounding of about 1e-12, and a smooth error of about 1e-9.
std::vector<SparseMatrix> Model::differences(const TimedStates& states) const {
    constexpr double relative_step = 0x1p-14;
    constexpr Index most_values_at_once = 100'000;  // which stay in the cache
    const auto groups = std::ssize(groups_);
    const Index pairs = states.t.size() * groups;
    const Index at_once = std::max<Index>(most_values_at_once / (2 * size()), 1);
    MatrixXd steps(size(), states.t.size());
    for (Index k = 0; k < steps.cols(); ++k) steps.col(k) = relative_step * scales_at(states.y.col(k));
    std::vector<SparseMatrix> found(states.t.size(), pattern_);
    for (Index first = 0; first < pairs; first += at_once) {
        const Index count = std::min(at_once, pairs - first);
        TimedStates moved = {VectorXd(2 * count), MatrixXd(size(), 2 * count)};
        for (Index n = 0; n < count; ++n) {
            const Index k = (first + n) / groups;
            moved.t.segment(2 * n, 2).setConstant(states.t[k]);
            moved.y.middleCols(2 * n, 2).colwise() = states.y.col(k);
            for (const int j : groups_[(first + n) % groups]) {
                moved.y(j, 2 * n) += steps(j, k);
                moved.y(j, 2 * n + 1) -= steps(j, k);
            }
        }
        const MatrixXd values = g(moved);
        for (Index n = 0; n < count; ++n) {
            for (const int j : groups_[(first + n) % groups]) {
                const double per_width = 1 / (moved.y(j, 2 * n) - moved.y(j, 2 * n + 1));
                for (SparseMatrix::InnerIterator entry(found[(first + n) / groups], j); entry; ++entry)
                    entry.valueRef() = (values(entry.row(), 2 * n) - values(entry.row(), 2 * n + 1)) * per_width;
            }
        }
    }
    if (dynamics_.sparsity.size() > 0) return found;
    for (SparseMatrix& matrix : found) matrix.prune([](Index, Index, double value) { return value != 0; });
    return found;
}

}  // namespace paraopt
