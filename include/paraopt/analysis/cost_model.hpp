#pragma once

#include <optional>

#include "paraopt/propagator/objective.hpp"
#include "paraopt/propagator/propagator.hpp"

namespace paraopt {

/// Steps times stages: the cost of one interval, in units of one implicit-Euler step. `exact` has none.
[[nodiscard]] std::optional<double> propagation_cost(const Propagator& propagator);

/// The outer iterations in which the factor `rho` shrinks a residual by `reduction`. Empty if it never does.
[[nodiscard]] std::optional<std::int64_t> predicted_iterations(double rho, double reduction);

/// A model of the time that ParaOpt takes. It assumes one interval on each processor, and free communication.
struct CostModel {
    double fine_cost = 10;
    double coarse_cost = 1;
    double gmres_iterations = 3;   ///< in each outer iteration
    double precond_cost = 1;       ///< the cost of applying P(α)⁻¹, in coarse propagations
    double sequential_sweeps = 1;  ///< the fine propagations of each interval that a sequential solver needs

    /// sweeps·L·fine / ((k + 1)·fine + k·gmres·(1 + precond)·coarse), for k outer iterations.
    [[nodiscard]] double speedup(std::int64_t intervals, std::int64_t iterations) const;
};

/// The model with the GMRES iterations and the cost of preconditioning that this library's solver shows. A step for
/// terminal cost is one solve, and one for tracking several, so the same preconditioning counts for more there.
[[nodiscard]] CostModel measured_costs(Objective objective);

}  // namespace paraopt
