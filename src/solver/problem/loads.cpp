#include "solver/problem/loads.hpp"

#include "solver/algebra/dense.hpp"
#include "solver/space/probes.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;

constexpr Index most_loads = 24;

/// Adds to the orthonormal `loads` the directions of `columns` that they lack. Returns false if there are too many.
bool add_directions(MatrixXd columns, MatrixXd& loads, Communicator& ranks) {
    constexpr double negligible = 1e-13;
    const auto longest = [&](Index& place) {
        Eigen::VectorXd squares = columns.colwise().squaredNorm();
        ranks.sum(values_of(squares));
        return std::sqrt(squares.maxCoeff(&place));
    };
    const auto overlaps = [&](const MatrixXd& basis, const MatrixXd& vectors) {
        MatrixXd found = product(basis.transpose(), vectors);
        ranks.sum(values_of(found));
        return found;
    };
    if (columns.size() == 0) return true;
    Index place = 0;
    const double least = negligible * longest(place);
    columns -= product(loads, overlaps(loads, columns));
    while (longest(place) > least) {
        if (loads.cols() == most_loads) return false;
        Eigen::VectorXd direction = columns.col(place);
        direction -= loads * overlaps(loads, direction);
        direction /= norm_of(direction, ranks);
        loads.conservativeResize(Eigen::NoChange, loads.cols() + 1);
        loads.rightCols(1) = direction;
        columns -= direction * overlaps(direction, columns);
    }
    return true;
}

}  // namespace

std::optional<MatrixXd> loads_of(const OptimalitySystem& system) {
    const Problem& problem = system.problem;
    // The small model takes B, C and the weights as they are.
    for (const Space::Matrix which : {Space::Matrix::control, Space::Matrix::observation, Space::Matrix::output_weight,
                                      Space::Matrix::terminal_weight, Space::Matrix::control_weight}) {
        if (!matrix_of(problem, which).has_entries()) return std::nullopt;
    }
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
        if (!add_directions(columns, loads, system.space_ranks)) return std::nullopt;
    }
    return loads;
}

}  // namespace paraopt
