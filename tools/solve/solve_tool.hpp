#pragma once

#include "rows/tool.hpp"
#include "solve/history.hpp"
#include "solve/kept_solver.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

/// What a front end may ask of the solver's tool, beside its rows.
struct SolveHooks {
    std::function<void(const IterationRecord&, StepDetail)> on_iteration = {};
    /// Takes each run's result, with this rank's share of the solution.
    std::function<void(const Problem&, SolveResult, StepDetail)> on_result = {};
    bool takes_functions = false;  ///< whether the tool has parameters for a model of the user's own
    KeptSolver* kept = nullptr;    ///< if given, it does the run
    bool only_sets_up = false;     ///< that kept solver; the case then gives no row
    bool is_guest = false;         ///< of another program, whose settings it must leave alone
};

[[nodiscard]] Tool solve_tool(World& world, const SolveHooks& hooks = {});

// What the tool shares with paraopt-forecast.
[[nodiscard]] std::vector<Parameter> run_parameters(bool takes_functions);
[[nodiscard]] std::vector<Option> run_options();
[[nodiscard]] std::optional<Solution> warm_start_of(const Case& inputs);
/// `lead` stands before each choice.
void explain(const Session& session, const std::vector<Decision>& decisions, std::string_view lead = "");

}  // namespace paraopt::cli
