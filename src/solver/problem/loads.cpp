#include "solver/problem/loads.hpp"

#include "solver/algebra/dense.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;

constexpr Index most_loads = 24;

/// Adds to the orthonormal `loads` the directions of `columns` that they lack. Returns false if there are too many.
bool add_directions(MatrixXd columns, MatrixXd& loads) {
    constexpr double negligible = 1e-13;
    if (columns.size() == 0) return true;
    const double least = negligible * columns.colwise().norm().maxCoeff();
    columns -= product(loads, product(loads.transpose(), columns));
    for (Index largest = 0; columns.colwise().norm().maxCoeff(&largest) > least;) {
        if (loads.cols() == most_loads) return false;
        Eigen::VectorXd direction = columns.col(largest);
        direction -= loads * (loads.transpose() * direction);
        direction.normalize();
        loads.conservativeResize(Eigen::NoChange, loads.cols() + 1);
        loads.rightCols(1) = direction;
        columns -= direction * (direction.transpose() * columns);
    }
    return true;
}

}  // namespace

std::optional<MatrixXd> loads_of(const OptimalitySystem& system) {
    const Problem& problem = system.problem;
    if (problem.control.cols() + problem.observation.rows() > most_loads) return std::nullopt;
    if (problem.control.size() == 0 && system.bounds) return std::nullopt;  // a clipped field has any direction
    // With no B or no C, a weight that is a matrix acts on every component.
    const bool has_outputs = problem.observation.size() > 0;
    if ((problem.control.size() == 0 && !system.control.is_full()) ||
        (!has_outputs && !(system.observation.is_full() && system.ending.is_full())))
        return std::nullopt;
    const MatrixXd desired =
        !has_outputs && system.is_two_way() ? system.weighted(problem.y_desired.values) : MatrixXd();
    const MatrixXd target = !has_outputs && system.has_closure() ? system.weighted(problem.target()) : MatrixXd();
    MatrixXd loads(problem.size(), 0);
    for (const MatrixXd& columns : {system.weighted(problem.y_init), MatrixXd(problem.control), problem.source.values,
                                    MatrixXd(problem.observation.transpose()), desired, target}) {
        if (!add_directions(columns, loads)) return std::nullopt;
    }
    return loads;
}

}  // namespace paraopt
