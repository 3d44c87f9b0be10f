#include "analyses/coupled.hpp"

#include "analyses/matrix_source.hpp"
#include "analyses/parameters.hpp"
#include "analyses/spectrum_source.hpp"
#include "cli/console.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

#ifdef PARAOPT_WITH_SOLVER
#include "analyses/built_in_source.hpp"
#include "paraopt/coupled/design.hpp"
#endif

namespace paraopt::cli {

void add_coupled_parameters(std::vector<Parameter>& parameters) {
    const auto problem = std::ranges::find(parameters, "problem", &Parameter::name);
    problem->choices.insert(problem->choices.end(), {"boundary-heat", "semilinear-heat", "lotka-volterra"});
    const auto couplings = shared_parameters({"control", "observation"});
    parameters.insert(problem, couplings.begin(), couplings.end());
}

bool plan_coupling(const Request& request, Plan& plan) {
    const bool has_file = plan.takes("matrix") || plan.takes("system");
    if (!has_file && !plan.takes("problem")) return false;
    plan.take_if_given(request, {"control", "observation"});
    return has_file || plan.takes("control") || plan.takes("observation") || request.in_table("rho_error") ||
           std::ranges::any_of(split(request.arguments.text("problem"), ", "), has_no_modes);
}

#ifdef PARAOPT_WITH_SOLVER

namespace {

/// One such case takes all threads and much memory, so those of a sweep go in turn.
std::mutex& coupled_turn() {
    static std::mutex mutex;
    return mutex;
}

Problem coupled_problem(const CoupledRequest& request) {
    const Case& inputs = request.inputs;
    if (!inputs.has("intervals")) fail("--intervals is required, as a system with B, C or a non-normal K has no bound");
    const std::int64_t intervals = inputs.whole("intervals");
    const double length = request.points.scale(inputs);
    const ProblemSetting setting = {inputs.objective(),
                                    unscaled_gamma(inputs.objective(), request.points.gamma_hat(inputs), length),
                                    length * static_cast<double>(intervals)};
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
    options.on_progress = [](std::int64_t applications, double estimate, double error) {
        set_activity(formatted("{} applications: rho {:.4g} +- {:.1g}", applications, estimate, error));
    };
    set_activity("setting up");
    return {std::move(problem), options};
}

/// Solves the problem first.
SystemRate rate_at_solution(const CoupledRequest& request, const Problem& problem, const Propagator& coarse) {
    const Case& inputs = request.inputs;
    if (request.route == "coupled-dense") fail("a non-linear problem takes the route coupled-iterative");
    const SolveOptions options = {.intervals = inputs.whole("intervals"),
                                  .fine = propagator_of(inputs, "fine"),
                                  .coarse = coarse,
                                  .every_step = true,
                                  .threads = request.threads};
    set_activity("solving");
    SolveResult run = solve(problem, options);
    if (!run.converged()) fail("a local rate needs a solution, and none was found: {}", run.failure);
    return local_rate(problem, options, std::move(run.solution),
                      inputs.has("max_applications") ? inputs.whole("max_applications") : 0);
}

Row rate_row(const CoupledRequest& request, const Propagator& coarse, const SystemRate& rate, std::string_view column) {
    const bool is_dense = rate.route == RateRoute::dense;
    Row row;
    row.set("gamma_hat", request.points.gamma_hat(request.inputs));
    row.set("route", is_dense ? "coupled-dense" : "coupled-iterative");
    row.set(column, io::cell_of(rate.rho));
    row.allow(column, (is_dense ? 1e-6 : 1e-3) * rate.rho.value_or(0));
    if (rate.rho) {
        row.set("rho_error", rate.error);
    } else if (std::isfinite(rate.estimate)) {
        warn(
            formatted("{}: rho has not settled in {} applications, and is left empty; the estimate is {:.4g} +- {:.1g}",
                      coarse.name(), rate.applications, rate.estimate, rate.error));
    } else {
        warn(formatted("{}: rho is left empty, as an outer iteration overflows or is singular", coarse.name()));
    }
    return row;
}

}  // namespace

Row coupled_radius(const CoupledRequest& request) {
    const std::lock_guard lock(coupled_turn());
    const Propagator coarse = propagator_of(request.inputs, "coarse");
    Problem problem = coupled_problem(request);
    const SystemRate rate = problem.dynamics ? rate_at_solution(request, problem, coarse)
                                             : coupled_system(request, std::move(problem)).rate(coarse);
    return rate_row(request, coarse, rate, "rho");
}

std::vector<JudgedCandidate> coupled_designs(const CoupledRequest& request, const std::vector<Candidate>& candidates) {
    // On the iterative route each step is paid for in every GMRES iteration.
    constexpr std::int64_t usual_dense_steps = 1000;
    constexpr std::int64_t usual_iterative_steps = 32;
    const std::lock_guard lock(coupled_turn());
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
            warn(formatted("{} is not proved the least: the search takes rho to fall as the steps grow",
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
