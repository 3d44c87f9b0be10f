#pragma once

// Only for builds with the solver.

#include "cli/tool.hpp"
#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt::cli {

/// The γ that gives this γ̂.
[[nodiscard]] inline double unscaled_gamma(Objective objective, double gamma_hat, double interval_length) {
    return std::pow(interval_length / gamma_hat, objective == Objective::tracking ? 2 : 1);
}

/// The case's `problem`, unless it is `scalar`. A grid that cannot be solved is refused before its matrix is built.
[[nodiscard]] inline Problem named_problem(const Case& inputs, const ProblemSetting& setting,
                                           const SolveOptions& options) {
    constexpr double least_fill = 1.5;  // a factor of a square grid of n nodes has over this times n·log₂n entries
    const std::string& name = inputs.text("problem");
    if (name == "lotka-volterra") return lotka_volterra_problem(setting);
    const std::int64_t grid = inputs.whole("grid");
    validate_grid(grid);
    const auto nodes = static_cast<double>(grid * grid);
    require_memory_for(grid * grid, options, least_fill * nodes * std::log2(nodes));
    if (name == "semilinear-heat") return semilinear_heat_problem(grid, setting);
    if (name == "boundary-heat") return boundary_heat_problem(grid, setting);
    return periodic_problem(name == "heat" ? heat : advection_diffusion, grid, setting);
}

}  // namespace paraopt::cli
