#include "check/old_releases.hpp"

#include <array>
#include "paraopt/built_in_catalogue.hpp"

#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/propagator/coefficients.hpp"

namespace paraopt::cli {
namespace {

bool always(const SavedRow& /*saved*/, const Row& /*today*/) { return true; }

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

// The solver. Tables of formats 1 and 2 have no error_estimate, and those of format 1 have no cost.

bool is_old_run(const SavedRow& saved) { return !saved.has_column("error_estimate") && !saved.has_column("balance"); }

bool is_nonlinear(const Case& inputs) {
    return inputs.has("problem") && built_in_entry(inputs.text("problem")).is_nonlinear;
}

bool says_it_failed(const SavedRow& saved) {
    const std::string status = saved.text("status");
    return is_old_run(saved) && status != "converged" && (!status.empty() || saved.text("converged") == "false");
}

bool may_lack_safeguards(const SavedRow& saved, const Row& /*today*/) {
    return is_old_run(saved) && is_nonlinear(saved.inputs) && !saved.has_column("cost");
}

void take_no_safeguards(const SavedRow& /*saved*/, Case& inputs) {
    inputs.changes["globalise"] = "none";
    if (has_text(inputs, "coarse_jacobian", "nonlinear")) inputs.changes["precond"] = "none";
    if (!has_text(inputs, "precond", "none")) inputs.changes["coarse_jacobian"] = "linearised";
}

bool may_lack_descent(const SavedRow& saved, const Row& /*today*/) {
    return is_old_run(saved) && is_nonlinear(saved.inputs);
}

bool is_local_rate(const SavedRow& saved, const Row& /*today*/) { return is_nonlinear(saved.inputs); }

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
    return is_old_run(saved) &&
           (!inputs.has("problem") || inputs.has("control") || inputs.has("observation") || is_enhanced(inputs));
}

void take_no_balancing(const SavedRow& /*saved*/, Case& inputs) {
    inputs.changes["balance"] = "none";
    if (is_enhanced(inputs)) inputs.changes["globalise"] = "none";
}

bool has_default_tolerance(const SavedRow& saved, const Row& /*today*/) {
    return is_old_run(saved) && !saved.inputs.has("tol") && !saved.inputs.has("rtol");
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

bool is_failed_nonlinear_run(const SavedRow& saved, const Row& /*today*/) {
    return says_it_failed(saved) && is_nonlinear(saved.inputs);
}

bool has_norms_of_failed_run(const SavedRow& saved, const Row& today) {
    return is_failed_nonlinear_run(saved, today) && !saved.has_column("cost");
}

// No column tells the tables of the next two changes apart from today's.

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

bool is_projected(const SavedRow& saved, const Row& /*today*/) {
    return has_text(saved.inputs, "initial", "projected");
}

void take_old_projection(const SavedRow& /*saved*/, Case& inputs) { inputs.changes["initial"] = "projected-old"; }

/// With a tiny γ, rounding decides how far the old projection misses.
bool took_more_iterations(const SavedRow& saved, const Row& today) {
    return is_projected(saved, today) && parse_decimal(saved.text("iterations")) > io::number_in(today["iterations"]);
}

constexpr std::string_view paper_bounds_note =
    "format 1 had only the paper's bounds, and so had format 2 for terminal cost";

constexpr std::string_view descent_note =
    "formats 1 and 2 did not descend on the cost, and linearised any coarse method but implicit Euler";

constexpr std::string_view closure_note = "earlier releases left the closure out of the preconditioner";

constexpr std::string_view start_note = "earlier releases tried no second start for a lower cost";
constexpr std::string_view status_note = "the status is that of paraopt-bound, and is not compared";

constexpr std::array allowances = {
    Allowance{"paraopt-prop", status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-radius", status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-precond", status_note, has_status_of_bound, nullptr, "status"},
    Allowance{"paraopt-bound", paper_bounds_note, always, take_paper_bounds},
    Allowance{"paraopt-bound", "format 1 took an underflow for zero, so the status is not compared",
              took_underflow_for_zero, nullptr, "status"},
    Allowance{"paraopt-design", paper_bounds_note, always, take_paper_bounds},
    Allowance{"paraopt-design", "format 1 had other default costs for the speedup", has_speedup, take_first_cost_model},
    Allowance{"paraopt-design", "format 2 found no rate here, so the design that it chose is not compared",
              had_no_coupled_rate, nullptr, "coarse cost judged_by meets_target route"},
    Allowance{"paraopt-radius", descent_note, is_local_rate, take_no_descent},
    Allowance{"paraopt-solve", descent_note, may_lack_descent, take_no_descent},
    Allowance{"paraopt-solve", "format 1 had no safeguards for non-linear problems", may_lack_safeguards,
              take_no_safeguards},
    Allowance{"paraopt-radius", start_note, may_lack_second_start, take_first_start},
    Allowance{"paraopt-solve", start_note, may_lack_second_start, take_first_start},
    Allowance{"paraopt-solve", "formats 1 and 2 did not balance the system or guard the subspace enhancement",
              may_lack_balancing, take_no_balancing},
    Allowance{"paraopt-solve", closure_note, may_lack_closure, take_general},
    Allowance{"paraopt-solve", closure_note, may_have_been_triangular, take_triangular},
    Allowance{"paraopt-solve", "earlier releases had a poorer projection", is_projected, take_old_projection},
    Allowance{"paraopt-solve", "earlier releases had a poorer projection, so the iterations are not compared",
              took_more_iterations, nullptr, "iterations"},
    Allowance{"paraopt-solve", "formats 1 and 2 stopped by the residual alone", has_default_tolerance,
              take_first_threshold},
    Allowance{"paraopt-solve", "formats 1 and 2 gave up by other rules, so the kind of failure is not compared",
              is_failed_linear_run, stop_at_saved_iteration, "status"},
    Allowance{"paraopt-solve", "the non-linear run fails again, and its status and iterations are not compared",
              is_failed_nonlinear_run, nullptr, "status iterations"},
    Allowance{"paraopt-solve", "format 1 gave norms for a failed non-linear run, which are not compared",
              has_norms_of_failed_run, nullptr, "y_final_norm lambda_initial_norm lambda_max_norm"},
};

}  // namespace

std::span<const Allowance> allowances_for_old_releases() { return allowances; }

}  // namespace paraopt::cli
