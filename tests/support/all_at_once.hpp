#pragma once

// A small linear problem's discrete equations over the whole horizon, written out from the mathematics and solved as
// one dense system.

#include "paraopt/solver/solve.hpp"

namespace paraopt::testing {

struct AllAtOnce {
    Solution solution;               ///< at every step
    Eigen::MatrixXd stage_controls;  ///< of a Runge–Kutta method: a column for each stage of each step
};

/// `steps` are over the whole horizon.
AllAtOnce solve_all_at_once(const Problem& problem, const Scheme& scheme, Eigen::Index steps);

/// The objective for any controls at the stages, by marching the state.
double cost_of_controls(const Problem& problem, const Tableau& tableau, const Eigen::MatrixXd& stage_controls);

struct BoundedOptimum {
    Eigen::MatrixXd stage_controls;
    double cost;
    double at_bound;
};

/// The least of that objective within the problem's bounds. Bounds that vary must be finite, and have no jump.
BoundedOptimum solve_with_bounds(const Problem& problem, const Tableau& tableau, Eigen::Index steps);

}  // namespace paraopt::testing
