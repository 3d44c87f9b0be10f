#pragma once

#include "paraopt/solver/solver.hpp"
#include "rows/tool.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

/// What the result columns of a run mean.
[[nodiscard]] std::vector<ColumnHelp> summary_columns();

/// Adds the result columns of a run.
void plan_summary(const Request& request, Plan& plan);

/// The row of a run. Every rank must call this.
[[nodiscard]] Row summary_of(const SolveResult& result, World& world);

/// Sets how far a saved run's results may be from these. `saved_iterations` is the text of that cell.
void allow_for_repeat(const SolveResult& result, const std::string& saved_iterations, Row& row);

/// Says why a run failed, or why its success deserves a second look.
void report_outcome(const Session& session, const SolveResult& result, const Problem& problem,
                    const SolverSettings& settings);

}  // namespace paraopt::cli
