#include <array>

#include "paraopt/solver/built_in.hpp"
#include "support/sparse.hpp"

namespace paraopt {
namespace {

using Entries = std::vector<Eigen::Triplet<double>>;

SparseMatrix assembled(const Entries& entries, Eigen::Index rows, Eigen::Index columns) {
    SparseMatrix matrix(rows, columns);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
}

/// −diffusion·Δ by finite volumes on n × n cells. Heat crosses each face between two cells, and none crosses the edge.
SparseMatrix insulated_plate(int n) {
    constexpr double diffusion = 0.1;
    const double conductance = diffusion * n * n;
    Entries entries;
    for (int j = 0; j < n; ++j) {
        for (int i = 0; i + 1 < n; ++i) {
            for (const auto& [a, b] : {std::pair(j * n + i, j * n + i + 1), std::pair(i * n + j, (i + 1) * n + j)})
                entries.insert(entries.end(),
                               {{a, a, conductance}, {b, b, conductance}, {a, b, -conductance}, {b, a, -conductance}});
        }
    }
    return assembled(entries, Eigen::Index{n} * n, Eigen::Index{n} * n);
}

/// A flux through an edge heats the cells along it at the rate flux/h.
SparseMatrix edge_fluxes(int n) {
    Entries entries;
    for (int i = 0; i < n; ++i) {
        const std::array cells = {i * n, i * n + n - 1, i, (n - 1) * n + i};  // left, right, bottom, top
        for (int edge = 0; edge < 4; ++edge) entries.emplace_back(cells.at(edge), edge, n);
    }
    return assembled(entries, Eigen::Index{n} * n, 4);
}

/// Each sensor interpolates between the centres of the four cells around it.
SparseMatrix sensors(int n) {
    constexpr std::array<std::array<double, 2>, 3> places = {{{0.2, 0.3}, {0.5, 0.5}, {0.7, 0.9}}};
    const auto neighbours = [n](double x) {
        const double position = std::clamp(x * n - 0.5, 0.0, n - 1.0);
        const int low = static_cast<int>(position);
        return std::array{std::pair(low, low + 1 - position), std::pair(std::min(low + 1, n - 1), position - low)};
    };
    Entries entries;
    for (std::size_t sensor = 0; sensor < places.size(); ++sensor) {
        for (const auto& [i, across] : neighbours(places.at(sensor)[0])) {
            for (const auto& [j, up] : neighbours(places.at(sensor)[1]))
                entries.emplace_back(sensor, j * n + i, across * up);
        }
    }
    return assembled(entries, places.size(), Eigen::Index{n} * n);
}

}  // namespace

Problem boundary_heat_problem(std::int64_t grid, const ProblemSetting& setting) {
    validate_grid(grid);
    const auto n = static_cast<int>(grid);
    const SparseMatrix observation = sensors(n);
    const Eigen::VectorXd cold = Eigen::VectorXd::Zero(observation.rows());
    return {.objective = setting.objective,
            .k = insulated_plate(n),
            .gamma = setting.gamma,
            .horizon = setting.horizon,
            .y_init = Eigen::VectorXd::Ones(grid * grid),
            .y_target = cold,
            .y_desired = Trajectory::constant(cold),
            .control = edge_fluxes(n),
            .observation = observation};
}

}  // namespace paraopt
