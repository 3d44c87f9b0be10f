#pragma once

// Only for builds with the solver.

#include "paraopt/detail/format.hpp"
#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solve.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

/// The case's `problem`. A grid that cannot be solved is refused before its matrix is built.
[[nodiscard]] inline Problem named_problem(const Case& inputs, const ProblemSetting& setting,
                                           const SolverSettings& settings) {
    constexpr double least_fill = 1.5;  // a factor of a square grid of n nodes has over this times n·log₂n entries
    const BuiltInEntry& entry = built_in_entry(inputs.text("problem"));
    BuiltInSize size;
    if (entry.has_grid) {
        size.grid = inputs.whole("grid");
        validate_grid(size.grid);
        const auto nodes = static_cast<double>(size.grid * size.grid);
        Solver::require_memory(size.grid * size.grid, settings, least_fill * nodes * std::log2(nodes));
    }
    if (entry.takes_sigma()) {
        if (!inputs.has("sigma") && !inputs.has("sigma_hat"))
            fail("the {} problem needs --sigma or --sigma-hat", entry.name);
        const double length = setting.horizon / static_cast<double>(settings.intervals);
        size.sigma = inputs.has("sigma") ? inputs.real("sigma") : inputs.real("sigma_hat") / length;
    }
    return built_in_problem(entry, size, setting);
}

}  // namespace paraopt::cli
