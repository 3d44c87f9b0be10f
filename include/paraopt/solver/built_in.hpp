#pragma once

#include "paraopt/built_in_catalogue.hpp"
#include "paraopt/solver/problem.hpp"

namespace paraopt {

/// What every built-in problem leaves open.
struct ProblemSetting {
    Objective objective = Objective::tracking;
    double gamma = 0.05;
    double horizon = 2;
};

/// The paper's test problem on grid × grid nodes, by central differences, with x₁ varying fastest.
[[nodiscard]] Problem periodic_problem(PeriodicOperator k, std::int64_t grid, const ProblemSetting& setting = {});

/// An insulated unit plate of grid × grid cells, with K = −Δ/10, that is cooled from 1 to 0. The four controls are the
/// heat fluxes through its left, right, bottom and top edge. The three outputs are the temperatures at (0.2, 0.3),
/// (0.5, 0.5) and (0.7, 0.9).
[[nodiscard]] Problem boundary_heat_problem(std::int64_t grid, const ProblemSetting& setting = {});

/// K = σ, with y_init = y_desired = y_target = 1.
[[nodiscard]] Problem scalar_problem(double sigma, const ProblemSetting& setting = {});

/// g(y) = Δy − y³, with the data of the heat problem.
[[nodiscard]] Problem semilinear_heat_problem(std::int64_t grid, const ProblemSetting& setting = {});

/// g(y) = (y₁ − y₁y₂, y₁y₂ − y₂), steered from (1.5, 0.7) to its equilibrium (1, 1).
[[nodiscard]] Problem lotka_volterra_problem(const ProblemSetting& setting = {});

/// What an entry of the catalogue leaves open, if it has a grid or takes σ.
struct BuiltInSize {
    std::int64_t grid = 8;
    double sigma = 1;
};

/// Any of the above, by its entry.
[[nodiscard]] Problem built_in_problem(const BuiltInEntry& entry, const BuiltInSize& size = {},
                                       const ProblemSetting& setting = {});

}  // namespace paraopt
