#include "solver/problem/balanced_problem.hpp"

#include "support/sparse.hpp"

namespace paraopt {
namespace {

/// diag(left)·matrix·diag(right). A matrix of another size is left as it is: it is absent, or it is refused later.
SparseMatrix scaled_on_both_sides(const Eigen::VectorXd& left, SparseMatrix matrix, const Eigen::VectorXd& right) {
    if (matrix.rows() != left.size() || matrix.cols() != right.size()) return matrix;
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
        for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry)
            entry.valueRef() *= left[entry.row()] * right[j];
    }
    return matrix;
}

/// E·g(D·z), and its derivatives.
Dynamics dynamics_in_units(const Dynamics& given, const Units& units) {
    using Eigen::VectorXd;
    Dynamics made = {[g = given.g, units](const VectorXd& z) {
                         VectorXd value = g(units.state.cwiseProduct(z));
                         if (value.size() == z.size()) value.array() *= units.adjoint.array();
                         return value;
                     },
                     [jacobian = given.jacobian, units](const VectorXd& z) {
                         return scaled_on_both_sides(units.adjoint, jacobian(units.state.cwiseProduct(z)), units.state);
                     }};
    if (given.curvature) {
        made.curvature = [curvature = given.curvature, units](const VectorXd& z, const VectorXd& mu) {
            return scaled_on_both_sides(
                units.state, curvature(units.state.cwiseProduct(z), units.adjoint.cwiseProduct(mu)), units.state);
        };
    }
    if (given.linearise_at.size() > 0) made.linearise_at = given.linearise_at.cwiseQuotient(units.state);
    return made;
}

void copy_data(const Problem& from, Problem& to) {
    to.y_init = from.y_init;
    to.y_target = from.y_target;
    to.y_desired = from.y_desired;
    to.source = from.source;
}

}  // namespace

Problem in_units(const Problem& problem, const Units& units) {
    Problem made = problem;
    made.k = scaled_on_both_sides(units.adjoint, problem.k, units.state);
    made.mass = scaled_on_both_sides(units.adjoint, problem.mass, units.state);
    if (problem.dynamics) made.dynamics = dynamics_in_units(*problem.dynamics, units);
    made.y_init = problem.y_init.cwiseQuotient(units.state);
    if (problem.source.values.size() > 0) made.source.values = units.adjoint.asDiagonal() * problem.source.values;

    // With no B, the state is driven through M, which is B·Bᵀ for B = √M. If D = E, the new M does the same in the new
    // units. If not, M is diagonal, and that B is written out. The same holds for C.
    const Eigen::VectorXd root_mass = problem.mass.size() > 0 ? Eigen::VectorXd(problem.mass.diagonal()).cwiseSqrt()
                                                              : Eigen::VectorXd::Ones(problem.size()).eval();
    Eigen::VectorXd goal_factors = Eigen::VectorXd::Ones(problem.outputs());
    if (units.state != units.adjoint) {
        const SparseMatrix root = root_mass.asDiagonal() * sparse_identity(problem.size());
        if (problem.control.size() == 0) made.control = root;
        if (problem.observation.size() == 0) made.observation = root;
    }
    if (problem.observation.size() == 0)
        goal_factors = made.observation.size() > 0 ? root_mass : units.state.cwiseInverse().eval();
    made.control = scaled_on_both_sides(units.adjoint, made.control, Eigen::VectorXd::Ones(problem.controls()));
    made.observation = scaled_on_both_sides(Eigen::VectorXd::Ones(problem.outputs()), made.observation, units.state);
    if (made.y_target.size() == goal_factors.size()) made.y_target.array() *= goal_factors.array();
    if (made.y_desired.values.rows() == goal_factors.size())
        made.y_desired.values = goal_factors.asDiagonal() * problem.y_desired.values;
    return made;
}

BalancedProblem::BalancedProblem(const Problem& problem, std::optional<Units> units)
    : given_(problem), units_(std::move(units)) {
    if (units_) inner_ = in_units(problem, *units_);
}

void BalancedProblem::take_data_of(const Problem& problem) {
    copy_data(problem, given_);
    if (inner_) copy_data(in_units(given_, units_.value()), *inner_);
}

Solution BalancedProblem::to_inner(Solution solution) const {
    if (!units_) return solution;
    solution.y.array().colwise() /= units_->state.array();
    solution.lambda.array().colwise() /= units_->adjoint.array();
    return solution;
}

Solution BalancedProblem::to_given(Solution solution) const {
    if (!units_) return solution;
    solution.y.array().colwise() *= units_->state.array();
    solution.lambda.array().colwise() *= units_->adjoint.array();
    return solution;
}

}  // namespace paraopt
