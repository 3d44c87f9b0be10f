#include "paraopt/analysis/design.hpp"

#include "analyses/analyses.hpp"
#include "analyses/parameters.hpp"
#include "analyses/points.hpp"
#include "cli/console.hpp"
#include "cli/files.hpp"
#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/analysis/radius.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/parallel.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/propagator/catalogue.hpp"

namespace paraopt::cli {
namespace {

Candidate parse_candidate(const std::string& text) {
    const bool free_theta = lower_case(split(text, ":").front()) == "theta";
    const Propagator method = load_propagator(free_theta ? "theta=1" + text.substr(5) : text);
    if (!propagation_cost(method)) fail("{} cannot be a candidate, as it has no steps", excerpt(text));
    return {method, !text.ends_with(formatted(":{}", method.steps)), free_theta};
}

std::vector<std::string> candidate_names(const Arguments& arguments) {
    std::vector<std::string> names;
    if (!arguments.has("candidates")) {
        for (const auto& entry : catalogue()) {
            if (entry.order > 0) names.push_back(entry.name);
        }
        names.emplace_back("theta");
        return names;
    }
    with_context([] { return "--candidates"; },
                 [&] {
                     names = propagator_items(arguments.text("candidates"));
                     std::ranges::for_each(names, parse_candidate);
                 });
    return names;
}

double number_or(const Case& inputs, std::string_view name, double fallback) {
    return io::number_in(inputs[name]).value_or(fallback);
}

Row design_row(const Points& points, const Case& inputs, const DesignGoal& goal, const std::string& name) {
    const Design design = design_coarse(goal, parse_candidate(name));
    const auto rho = design.worst.value;
    if (!rho && !goal.intervals)
        warn(formatted("{} has no bound here; with --intervals it is judged by its exact radius", name));
    if (design.meets_target && !design.is_least)
        warn(formatted("{}: past {} steps not every number is tried, so fewer might do", name, max_exhaustive_steps));
    const double cost = inputs.has("step_cost") ? inputs.real("step_cost") * static_cast<double>(design.coarse.steps)
                                                : propagation_cost(design.coarse).value();
    const auto iterations =
        predicted_iterations(rho.value_or(1), inputs.real("tol") / number_or(inputs, "initial_residual", 1));
    const auto fine_cost = inputs.has("fine_cost") ? inputs.real("fine_cost") : propagation_cost(goal.fine);

    const Scenario scenario = {goal.objective, goal.fine, design.coarse};
    const Measure measure = design.by_radius ? radius_measure(scenario, goal.gamma_hat, goal.intervals.value())
                                             : bound_measure(scenario, goal.gamma_hat);
    Row row = points.row_at(inputs, points.keep_saved_place(inputs, design.worst, measure));
    row.set("candidate", name);
    row.set("coarse", design.coarse.name());
    row.set("rho_star", io::cell_of(rho));
    row.set("cost", cost);
    row.set("judged_by", !rho ? "no-bound" : design.by_radius ? "exact-radius" : "bound");
    row.set("meets_target", design.meets_target);
    if (iterations) row.set("iterations", *iterations);
    if (iterations && fine_cost && goal.intervals) {
        const CostModel usual;
        const CostModel model = {*fine_cost, cost, number_or(inputs, "gmres_per_iteration", usual.gmres_iterations),
                                 number_or(inputs, "precond_cost", usual.precond_cost),
                                 number_or(inputs, "sequential_sweeps", usual.sequential_sweeps)};
        row.set("speedup", model.speedup(*goal.intervals, *iterations));
    }
    return row;
}

Rows ranking(const Points& points, const Case& inputs, const std::vector<std::string>& names, int threads) {
    DesignGoal goal = {inputs.objective(),   inputs.propagator("fine"), *points.spectrum(inputs),
                       points.scale(inputs), points.gamma_hat(inputs),  inputs.real("target_rho")};
    if (inputs.has("intervals")) goal.intervals = inputs.whole("intervals");
    if (inputs.has("max_steps")) goal.max_steps = inputs.whole("max_steps");
    Rows rows(names.size());
    const ThreadLimit limit(threads);
    // Last first, as the free θ takes longest.
    parallel_for(std::ssize(names),
                 [&](std::ptrdiff_t i) { rows.rbegin()[i] = design_row(points, inputs, goal, names.rbegin()[i]); });
    const auto meets = [](const Row& row) { return std::get<bool>(row["meets_target"]); };
    std::ranges::stable_sort(rows, {}, [&](const Row& row) {
        return std::pair(meets(row) ? std::get<double>(row["cost"]) : HUGE_VAL,
                         io::number_in(row["rho_star"]).value_or(HUGE_VAL));
    });
    rows.front().answer_is_no = !meets(rows.front());
    if (rows.front().answer_is_no && !inputs.has("candidate"))
        report(formatted("no candidate reaches {}", goal.target_rho));
    return rows;
}

Plan design_plan(const Request& request, const std::vector<Parameter>& parameters) {
    Plan plan = {.inputs = {{"objective", "tracking"}, {"fine", "exact"}}, .main = "rho_star", .uses_threads = true};
    const Points points(request, parameters, true, plan);
    plan.grain = 1;
    plan.take_if_given(request, {"intervals"});
    plan.inputs.insert(plan.inputs.end(), {{"target_rho"}, {"tol", 1e-6}});
    plan.take_if_given(request, {"max_steps", "initial_residual", "fine_cost", "step_cost", "gmres_per_iteration",
                                 "precond_cost", "sequential_sweeps"});
    if (!request.is_flag("candidates")) plan.take_if_given(request, {"candidate"});
    if (!plan.takes("candidate")) plan.results.emplace_back("candidate");
    plan.results.insert(plan.results.end(),
                        {"coarse", "rho_star", "iterations", "speedup", "cost", "judged_by", "meets_target"});
    plan.evaluate = [points, names = candidate_names(request.arguments),
                     threads = request.threads](const Case& inputs) {
        return ranking(points, inputs, inputs.has("candidate") ? std::vector{inputs.text("candidate")} : names,
                       threads);
    };
    return plan;
}

}  // namespace

Tool design_tool() {
    std::vector<Parameter> parameters = {
        {"target_rho", Kind::positive, "the convergence factor to meet at the worst sigma-hat"}};
    std::ranges::move(shared_parameters({"objective", "fine", "sigma_hat_range", "sigma_hat", "gamma_hat", "sigma",
                                         "gamma", "horizon", "interval_length", "intervals", "matrix", "system", "mass",
                                         "eigenvalues", "problem", "grid"}),
                      std::back_inserter(parameters));
    parameters.insert(
        parameters.end(),
        {
            {"max_steps", Kind::whole, "the most steps to try (default: 1000)"},
            {"tol", Kind::positive, "the residual for which iterations are predicted (default: 1e-6)"},
            {"initial_residual", Kind::positive, "(default: 1)"},
            {"fine_cost", Kind::positive, "of one interval, in implicit-Euler steps (default: steps times stages)"},
            {"step_cost", Kind::positive, "of one coarse step (default: its stages)"},
            {"gmres_per_iteration", Kind::positive, "GMRES iterations in each outer one (default: 3)"},
            {"precond_cost", Kind::positive, "of one preconditioning, in coarse propagations (default: 1)"},
            {"sequential_sweeps", Kind::positive,
             "fine propagations of each interval in a sequential solve (default: 1)"},
            {"candidate", Kind::text, "one candidate a case, with no ranking"},
        });
    return {
        {"paraopt-design",
         "Ranks coarse propagators by the cheapest steps that meet a target convergence factor. It predicts the outer "
         "iterations, and the speed-up with one interval on each processor. The exit status is 1 if none meets the "
         "target.",
         {{"For any stiffness",
           "paraopt-design --target-rho 0.1 --sigma-hat-range 1e-3:1e3 --gamma-hat 1 --format table"},
          {"For one problem",
           "paraopt-design --target-rho 0.05 --problem heat --intervals 256 --fine ie:1000 --candidates "
           "ie,radau2,theta"}},
         {{"candidates",
           "A,B",
           "methods to rank; theta alone has its value optimised (default: all)",
           {},
           "Options",
           true}}},
        parameters,
        {"meets_target", "speedup"},
        [parameters](const Request& request) { return design_plan(request, parameters); }};
}

}  // namespace paraopt::cli
