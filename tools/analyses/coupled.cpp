#include "analyses/coupled.hpp"

#include "analyses/matrix_source.hpp"
#include "analyses/parameters.hpp"
#include "analyses/weights.hpp"
#include "paraopt/built_in_catalogue.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

#ifdef PARAOPT_WITH_SOLVER
#include "analyses/built_in_source.hpp"
#include "analyses/space_solver.hpp"
#include "paraopt/coupled/design.hpp"
#endif

namespace paraopt::cli {

void add_coupled_parameters(std::vector<Parameter>& parameters) {
    const auto problem = std::ranges::find(parameters, "problem", &Parameter::name);
    problem->choices = built_in_names([](const BuiltInEntry& entry) { return !entry.takes_sigma(); });
    const auto couplings = shared_parameters({"control", "observation"});
    parameters.insert(problem, couplings.begin(), couplings.end());
    parameters.push_back(space_solver_parameter());
}

bool plan_coupling(const Request& request, Plan& plan) {
    const bool has_file = plan.takes("matrix") || plan.takes("system");
    if (!has_file && !plan.takes("problem")) return false;
    plan.take_if_given(request, {"control", "observation", "space_solver"});
    const auto without_modes = built_in_names([](const BuiltInEntry& entry) { return !entry.has_known_modes(); });
    const auto has_no_modes = [&](std::string_view name) { return contains(without_modes, name); };
    return has_file || gives_weight_file(request) || plan.takes("control") || plan.takes("observation") ||
           request.in_table("rho_error") ||
           std::ranges::any_of(split(request.arguments.text("problem"), ", "), has_no_modes);
}

#ifdef PARAOPT_WITH_SOLVER

namespace {

Problem coupled_problem(const CoupledRequest& request) {
    const Case& inputs = request.inputs;
    if (!inputs.has("intervals"))
        fail("--intervals is required, as a system with B, C, a weight from a file or a non-normal K has no bound");
    const std::int64_t intervals = inputs.whole("intervals");
    const double length = request.points.scale(inputs);
    const ProblemSetting setting = {inputs.objective(), gamma_of(inputs), length * static_cast<double>(intervals)};
    Problem problem = inputs.has("problem")
                          ? named_problem(inputs, setting, {.intervals = intervals})
                          : Problem{.objective = setting.objective, .gamma = setting.gamma, .horizon = setting.horizon};
    put_matrices(inputs, problem);
    return problem;
}

CoupledSystem coupled_system(const CoupledRequest& request, Problem problem) {
    const Case& inputs = request.inputs;
    RateOptions options = {
        .intervals = inputs.whole("intervals"), .fine = propagator_of(inputs, "fine"), .threads = request.threads};
    if (request.route == "coupled-dense") options.route = RateRoute::dense;
    if (request.route == "coupled-iterative") options.route = RateRoute::iterative;
    if (inputs.has("max_applications")) options.max_applications = inputs.whole("max_applications");
    options.space_solver = space_solver_of(inputs);
    options.on_progress = [session = inputs.session](std::int64_t applications, double estimate, double error) {
        session->set_activity(formatted("{} applications: rho {:.4g} +- {:.1g}", applications, estimate, error));
    };
    inputs.session->set_activity("setting up");
    return {std::move(problem), options};
}

/// Solves the problem first.
SystemRate solve_for_rate(const CoupledRequest& request, const Problem& problem, const Propagator& coarse) {
    const Case& inputs = request.inputs;
    if (request.route == "coupled-dense") fail("a non-linear problem takes the route coupled-iterative");
    SolverSettings settings = {.intervals = inputs.whole("intervals"),
                               .fine = propagator_of(inputs, "fine"),
                               .coarse = coarse,
                               .every_step = true,
                               .process = {request.threads},
                               .space_solver = space_solver_of(inputs)};
    const auto is_chosen = [&](std::string_view name, std::string_view choice) {
        return io::to_text(inputs[name]) == choice;
    };
    if (is_chosen("coarse_jacobian", "nonlinear")) settings.coarse_jacobian = CoarseJacobian::nonlinear;
    if (is_chosen("coarse_jacobian", "linearised")) settings.coarse_jacobian = CoarseJacobian::linearised;
    if (is_chosen("globalise", "first-start")) settings.outer.globalise = Globalise::first_start;
    if (is_chosen("globalise", "residual")) settings.outer.globalise = Globalise::residual;
    inputs.session->set_activity("solving");
    SolveResult run = solve_once(problem, settings);
    if (!run.converged()) fail("a local rate needs a solution, and none was found: {}", run.failure);
    return rate_at_solution(
        problem, settings, std::move(run.solution),
        inputs.has("max_applications") ? std::optional(inputs.whole("max_applications")) : std::nullopt);
}

Row rate_row(const CoupledRequest& request, const Propagator& coarse, const SystemRate& rate, std::string_view column) {
    const bool is_dense = rate.route == RateRoute::dense;
    Row row;
    row.set("gamma_hat", request.points.gamma_hat(request.inputs));
    if (request.inputs.objective() == Objective::combined && !has_matrix_weight(request.inputs) &&
        !request.inputs.has("terminal_weight_hat"))
        row.set("terminal_weight_hat", terminal_weight_hat_of(request.inputs));
    row.set("route", is_dense ? "coupled-dense" : "coupled-iterative");
    row.set(column, io::cell_of(rate.rho));
    row.allow(column, (is_dense ? 1e-6 : 1e-3) * rate.rho.value_or(0));
    if (rate.rho) {
        row.set("rho_error", rate.error);
    } else if (std::isfinite(rate.estimate)) {
        request.inputs.warn(
            formatted("{}: rho has not settled in {} applications, and is left empty; the estimate is {:.4g} +- {:.1g}",
                      coarse.name(), rate.applications, rate.estimate, rate.error));
    } else {
        request.inputs.warn(
            formatted("{}: rho is left empty, as an outer iteration overflows or is singular", coarse.name()));
    }
    return row;
}

}  // namespace

Row coupled_radius(const CoupledRequest& request) {
    const std::lock_guard lock(request.inputs.session->heavy_work());
    const Propagator coarse = propagator_of(request.inputs, "coarse");
    Problem problem = coupled_problem(request);
    const SystemRate rate = problem.dynamics ? solve_for_rate(request, problem, coarse)
                                             : coupled_system(request, std::move(problem)).rate(coarse);
    return rate_row(request, coarse, rate, "rho");
}

std::vector<JudgedCandidate> coupled_designs(const CoupledRequest& request, const std::vector<Candidate>& candidates) {
    // On the iterative route each step is paid for in every GMRES iteration.
    constexpr std::int64_t usual_dense_steps = 1000;
    constexpr std::int64_t usual_iterative_steps = 32;
    const std::lock_guard lock(request.inputs.session->heavy_work());
    const Case& inputs = request.inputs;
    const CoupledSystem system = coupled_system(request, coupled_problem(request));
    const std::int64_t usual_steps =
        system.options().route == RateRoute::dense ? usual_dense_steps : usual_iterative_steps;
    std::vector<JudgedCandidate> judged;
    for (const Candidate& candidate : candidates) {
        const SystemDesign design = design_coarse(system, candidate, inputs.real("target_rho"),
                                                  inputs.has("max_steps") ? inputs.whole("max_steps") : usual_steps);
        Row row = rate_row(request, design.coarse, design.rate, "rho_star");
        row.set("judged_by", design.rate.rho ? "exact-radius" : "no-bound");
        row.set("meets_target", design.meets_target);
        if (design.meets_target && !design.is_least)
            inputs.warn(formatted("{} is not proved the least: the search takes rho to fall as the steps grow",
                                  design.coarse.name()));
        judged.push_back({design.coarse, row});
    }
    return judged;
}

#else

constexpr std::string_view without_solver =
    "the rate of a system with B, C or a non-normal K needs a build with the solver";

Row coupled_radius(const CoupledRequest& /*request*/) { fail("{}", without_solver); }

std::vector<JudgedCandidate> coupled_designs(const CoupledRequest& /*request*/,
                                             const std::vector<Candidate>& /*candidates*/) {
    fail("{}", without_solver);
}

#endif

}  // namespace paraopt::cli
