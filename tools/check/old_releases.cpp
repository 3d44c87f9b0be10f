#include "check/old_releases.hpp"

#include <array>

#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/built_in_catalogue.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/propagator/coefficients.hpp"

namespace paraopt::cli {
namespace {

bool has_text(const Case& inputs, std::string_view name, std::string_view text) {
    return inputs.has(name) && inputs.text(name) == text;
}

// The analysis tools.

void take_paper_bounds(const SavedRow& /*saved*/, Case& inputs) { inputs.changes["bound_forms"] = "paper"; }

/// Where the φ of many steps of a tableau underflows, format 1 could take it for 0, and so for not positive.
bool took_underflow_for_zero(const SavedRow& saved, const Row& today) {
    const Case& inputs = saved.inputs;
    if (saved.text("status") != "extended" || io::to_text(today["status"]) != "ok") return false;
    const auto number = [&](std::string_view name) {
        return io::number_in(today[name]).value_or(io::number_in(inputs[name]).value_or(0));
    };
    const auto underflows = [&](std::string_view role) {
        if (!inputs.has(role)) return false;
        const Propagator propagator = inputs.propagator(role);
        return std::holds_alternative<Tableau>(propagator.scheme) && propagator.steps > 1 &&
               coefficients(inputs.objective(), propagator, number("sigma_hat"), number("gamma_hat")).phi_p == 0.0;
    };
    return underflows("fine") || underflows("coarse");
}

/// Before these tools had a status, one in their table came from paraopt-bound.
bool has_status_of_bound(const SavedRow& saved, const Row& today) {
    return io::to_text(today["status"]) == "ok" &&
           (saved.text("status") == "extended" || saved.text("status") == "no-bound");
}

bool has_speedup(const SavedRow& saved, const Row& /*today*/) { return !saved.text("speedup").empty(); }

void take_first_cost_model(const SavedRow& /*saved*/, Case& inputs) {
    const CostModel first;
    if (!inputs.has("gmres_per_iteration")) inputs.changes["gmres_per_iteration"] = first.gmres_iterations;
    if (!inputs.has("precond_cost")) inputs.changes["precond_cost"] = first.precond_cost;
    if (!inputs.has("sequential_sweeps")) inputs.changes["sequential_sweeps"] = first.sequential_sweeps;
}

bool had_no_coupled_rate(const SavedRow& saved, const Row& today) {
    return saved.has_column("rho_star") && saved.text("rho_star").empty() && today["rho_error"].index() != 0;
}

// The solver.

bool is_nonlinear(const Case& inputs) {
    return inputs.has("problem") && built_in_entry(inputs.text("problem")).is_nonlinear;
}

bool says_it_failed(const SavedRow& saved) {
    const std::string status = saved.text("status");
    return status != "converged" && (!status.empty() || saved.text("converged") == "false");
}

bool is_nonlinear_row(const SavedRow& saved, const Row& /*today*/) { return is_nonlinear(saved.inputs); }

void take_no_safeguards(const SavedRow& /*saved*/, Case& inputs) {
    inputs.changes["globalise"] = "none";
    if (has_text(inputs, "coarse_jacobian", "nonlinear")) inputs.changes["precond"] = "none";
    if (!has_text(inputs, "precond", "none")) inputs.changes["coarse_jacobian"] = "linearised";
}

/// The coarse Jacobian was then the true one only for the two kinds of implicit Euler.
void take_no_descent(const SavedRow& /*saved*/, Case& inputs) {
    if (!has_text(inputs, "globalise", "none")) inputs.changes["globalise"] = "residual";
    const Scheme coarse = inputs.propagator("coarse").scheme;
    const bool is_euler = coarse == implicit_euler().scheme || coarse == implicit_euler_fdto().scheme;
    if (!is_euler && !has_text(inputs, "coarse_jacobian", "nonlinear"))
        inputs.changes["coarse_jacobian"] = "linearised";
}

bool may_lack_second_start(const SavedRow& saved, const Row& /*today*/) {
    return is_nonlinear(saved.inputs) &&
           (!saved.inputs.has("globalise") || has_text(saved.inputs, "globalise", "auto"));
}

void take_first_start(const SavedRow& /*saved*/, Case& inputs) {
    if (!inputs.changes.contains("globalise")) inputs.changes["globalise"] = "first-start";
}

bool is_enhanced(const Case& inputs) { return inputs.has("subspace") && inputs.text("subspace") != "none"; }

bool may_lack_balancing(const SavedRow& saved, const Row& /*today*/) {
    const Case& inputs = saved.inputs;
    return !inputs.has("problem") || inputs.has("control") || inputs.has("observation") || is_enhanced(inputs);
}

void take_no_balancing(const SavedRow& /*saved*/, Case& inputs) {
    inputs.changes["balance"] = "none";
    if (is_enhanced(inputs)) inputs.changes["globalise"] = "none";
}

bool has_default_tolerance(const SavedRow& saved, const Row& /*today*/) {
    return !saved.inputs.has("tol") && !saved.inputs.has("rtol");
}

/// A run that takes no step reports the threshold that the default starts from.
void take_first_threshold(const SavedRow& saved, Case& inputs) {
    Case unmoved = inputs;
    unmoved.changes["max_iterations"] = std::int64_t{0};
    if (inputs.has("initial") && inputs.text("initial").starts_with("projected")) unmoved.changes["initial"] = "zero";
    inputs.changes["tol"] = saved.plan.evaluate(unmoved).front()["tol"];
}

bool is_failed_linear_run(const SavedRow& saved, const Row& /*today*/) {
    return says_it_failed(saved) && !is_nonlinear(saved.inputs);
}

void stop_at_saved_iteration(const SavedRow& saved, Case& inputs) {
    const auto iterations = parse_whole(saved.text("iterations"));
    if (iterations && *iterations >= 0 && *iterations <= inputs.whole("max_iterations"))
        inputs.changes["max_iterations"] = *iterations;
}

bool takes_other_steps(const SavedRow& saved, const Row& today) {
    const std::string methods = io::to_text(today["solved_by"]);
    return is_nonlinear(saved.inputs) || (methods != "paraopt" && methods != "guess");
}

bool fails_again_by_other_steps(const SavedRow& saved, const Row& today) {
    return says_it_failed(saved) && takes_other_steps(saved, today) && io::to_text(today["status"]) != "converged";
}

/// Rounding can decide the course of a run that goes on for long without converging.
bool failure_may_not_repeat(const SavedRow& saved, const Row& today) {
    constexpr double many_iterations = 10;
    const bool is_mended = takes_other_steps(saved, today) && io::to_text(today["status"]) == "converged";
    return says_it_failed(saved) && (is_mended || parse_decimal(saved.text("iterations")) > many_iterations);
}

bool is_failed_nonlinear_run(const SavedRow& saved, const Row& /*today*/) {
    return says_it_failed(saved) && is_nonlinear(saved.inputs);
}

bool is_projected(const SavedRow& saved, const Row& /*today*/) {
    return has_text(saved.inputs, "initial", "projected");
}

void take_old_projection(const SavedRow& /*saved*/, Case& inputs) { inputs.changes["initial"] = "projected-old"; }

/// A table that has only the iterations would be left with nothing to check.
bool has_answer(const SavedRow& saved, const Row& /*today*/) {
    return !says_it_failed(saved) &&
           std::ranges::any_of(saved.cells, [](const SavedCell& cell) { return cell.column != "iterations"; });
}

void hold_to_answer(const SavedRow& /*saved*/, Case& inputs) { inputs.recalled = recalls_older_run; }

bool may_lack_closure(const SavedRow& saved, const Row& /*today*/) {
    return has_text(saved.inputs, "precond", "auto") && saved.inputs.objective() != Objective::tracking &&
           !is_nonlinear(saved.inputs);
}

/// `auto` took one of the paper's two algorithms, and only terminal cost has the second.
bool may_have_been_triangular(const SavedRow& saved, const Row& today) {
    return may_lack_closure(saved, today) && saved.inputs.objective() == Objective::terminal;
}

void take_general(const SavedRow& /*saved*/, Case& inputs) { inputs.changes["precond"] = "general"; }

void take_triangular(const SavedRow& /*saved*/, Case& inputs) { inputs.changes["precond"] = "triangular"; }

bool has_terminal_cost(const SavedRow& saved, const Row& /*today*/) {
    return saved.inputs.has("objective") && saved.inputs.objective() == Objective::terminal;
}

bool has_other_cost(const SavedRow& saved, const Row& today) { return !has_terminal_cost(saved, today); }

constexpr std::string_view paper_bounds_note =
    "format 1 had only the paper's bounds, and so had format 2 for terminal cost";

constexpr std::string_view descent_note =
    "formats 1 and 2 did not descend on the cost, and linearised any coarse method but implicit Euler";

constexpr std::string_view closure_note = "formats 1 and 2 left the closure out of the preconditioner";

constexpr std::string_view start_note = "formats 1 to 3 tried no second start for a lower cost";
constexpr std::string_view status_note = "the status is that of paraopt-bound, and is not compared";

constexpr std::array allowances = {
    Allowance{"paraopt-prop", 3, status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-radius", 3, status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-precond", 3, status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-bound", 1, paper_bounds_note, has_other_cost, take_paper_bounds},
    Allowance{"paraopt-bound", 2, paper_bounds_note, has_terminal_cost, take_paper_bounds},
    Allowance{"paraopt-bound", 1, "format 1 took an underflow for zero, so the status is not compared",
              took_underflow_for_zero, nullptr, "status"},
    Allowance{"paraopt-design", 1, paper_bounds_note, has_other_cost, take_paper_bounds},
    Allowance{"paraopt-design", 2, paper_bounds_note, has_terminal_cost, take_paper_bounds},
    Allowance{"paraopt-design", 1, "format 1 had other default costs for the speedup", has_speedup,
              take_first_cost_model},
    Allowance{"paraopt-design", 2, "format 2 found no rate here, so the design that it chose is not compared",
              had_no_coupled_rate, nullptr, "coarse cost judged_by meets_target route"},
    Allowance{"paraopt-radius", 2, descent_note, is_nonlinear_row, take_no_descent},
    Allowance{"paraopt-radius", 3, start_note, may_lack_second_start, take_first_start},
    Allowance{"paraopt-solve", 4,
              "formats 1 to 4 took other steps, so the run is held to its answer, and its iterations are not compared",
              has_answer, hold_to_answer, "iterations"},
    Allowance{"paraopt-solve", 2, descent_note, is_nonlinear_row, take_no_descent},
    Allowance{"paraopt-solve", 1, "format 1 had no safeguards for non-linear problems", is_nonlinear_row,
              take_no_safeguards},
    Allowance{"paraopt-solve", 3, start_note, may_lack_second_start, take_first_start},
    Allowance{"paraopt-solve", 2, "formats 1 and 2 did not balance the system or guard the subspace enhancement",
              may_lack_balancing, take_no_balancing},
    Allowance{"paraopt-solve", 2, closure_note, may_lack_closure, take_general},
    Allowance{"paraopt-solve", 2, closure_note, may_have_been_triangular, take_triangular},
    Allowance{"paraopt-solve", 3, "earlier releases had a poorer projection", is_projected, take_old_projection},
    Allowance{"paraopt-solve", 3,
              "formats 1 to 3 took other steps, so the kind of failure and the iterations are not compared",
              fails_again_by_other_steps, nullptr, "status iterations"},
    Allowance{"paraopt-solve", 1, "format 1 gave norms for a failed non-linear run, which are not compared",
              is_failed_nonlinear_run, nullptr, "y_final_norm lambda_initial_norm lambda_max_norm"},
    Allowance{"paraopt-solve", 2, "formats 1 and 2 stopped by the residual alone", has_default_tolerance,
              take_first_threshold},
    Allowance{"paraopt-solve", 2, "formats 1 and 2 gave up by other rules, so the kind of failure is not compared",
              is_failed_linear_run, stop_at_saved_iteration, "status"},
    Allowance{"paraopt-solve", 4, "formats 1 to 4 took other steps, and a run that failed has no answer to be held to",
              failure_may_not_repeat, nullptr,
              "converged status iterations y_final_norm lambda_initial_norm lambda_max_norm control_max_norm cost"},
};

/// The columns that came with a format.
constexpr std::array<std::string_view, 4> columns_from_format_2 = {
    "control_max_norm rho_error accelerate system",
    "error_estimate at_bound balance terminal_weight terminal_weight_hat output_weight control_weight u_min u_max",
    "solved_by fine_sweeps seconds_estimate", "factorisations space_solver"};

}  // namespace

int oldest_format_of(const SavedRow& saved) {
    int format = saved.tool == "paraopt-solve" && saved.has_column("cost") ? 2 : 1;
    for (std::size_t i = 0; i < columns_from_format_2.size(); ++i) {
        const auto is_there = [&](std::string_view column) { return saved.has_column(column); };
        if (std::ranges::any_of(words(columns_from_format_2.at(i)), is_there)) format = static_cast<int>(i) + 2;
    }
    return format;
}

std::span<const Allowance> allowances_for_old_releases() { return allowances; }

}  // namespace paraopt::cli
