#include "solve/solve_tool.hpp"

#include <sys/resource.h>

#include <array>

#include "analyses/parameters.hpp"
#include "cli/console.hpp"
#include "solve/prediction.hpp"
#include "solve/problem_source.hpp"
#include "solve/run_files.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

/// Each list of choices is in the order of its enumeration.
std::vector<Parameter> solver_parameters() {
    std::vector<Parameter> parameters = {
        {"fine", Kind::propagator, "exact or NAME[:STEPS] (default: ie:10); see paraopt-prop --list"},
        {"precond",
         Kind::choice,
         "auto is general for tracking, and mostly triangular for terminal cost",
         {"auto", "none", "general", "triangular"}},
        {"alpha", Kind::complex, "of P(alpha), such as 0.6+0.8i (default: -1 for general, 1e-4 for triangular)"},
        {"block_solver", Kind::choice, "for the block systems of P(alpha)", {"auto", "direct", "black-box"}},
        {"coarse_jacobian",
         Kind::choice,
         "for a non-linear problem; only linearised is preconditioned",
         {"auto", "nonlinear", "linearised"}},
        {"subspace",
         Kind::choice,
         "enhance the coarse propagator with what the fine one has seen",
         {"none", "generic", "symmetric"}},
        {"subspace_megabytes", Kind::positive, "the most memory for that basis (default: 256)"},
        {"tol", Kind::positive, "on the norm of the matching residual (default: 1e-6)"},
        {"gmres_tol", Kind::positive, "relative, on the preconditioned residual (default: 1e-4)"},
        {"max_iterations", Kind::whole, "outer iterations (default: 200)", {}, 0, 0},
        {"max_gmres_iterations", Kind::whole, "in one outer iteration (default: 1000)"},
        {"initial", Kind::choice, "the initial guess (default: zero)", {"zero", "random"}},
        {"seed", Kind::whole, "of the random guess (default: 0)", {}, 0, 0},
    };
    parameters.insert(parameters.begin() + 1, shared_parameters({"coarse"}).front());
    return parameters;
}

SolveOptions options_of(const Case& inputs) {
    SolveOptions options = {.intervals = inputs.whole("intervals"),
                            .fine = inputs.propagator("fine"),
                            .coarse = inputs.propagator("coarse"),
                            .alpha = inputs.complex("alpha")};
    const auto parameters = solver_parameters();
    const auto read = [&]<class Value>(std::string_view name, Value& value) {
        if (!inputs.has(name)) return;
        if constexpr (std::is_enum_v<Value>) {
            value = static_cast<Value>(
                index_of(std::ranges::find(parameters, name, &Parameter::name)->choices, inputs.text(name)));
        } else {
            value = static_cast<Value>(io::number_in(inputs[name]).value());
        }
    };
    read("precond", options.precond);
    read("block_solver", options.block_solver);
    read("coarse_jacobian", options.coarse_jacobian);
    read("subspace", options.subspace);
    read("subspace_megabytes", options.subspace_megabytes);
    read("tol", options.tol);
    read("gmres_tol", options.gmres_tol);
    read("max_iterations", options.max_iterations);
    read("max_gmres_iterations", options.max_gmres_iterations);
    read("initial", options.initial);
    read("seed", options.seed);
    return options;
}

Row summary_of(const SolveResult& result, World& world) {
    constexpr std::array statuses = {"converged",       "diverged",    "stagnated",
                                     "iteration-limit", "gmres-limit", "non-finite"};
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    const auto [setup, fine, coarse, fft, blocks, total] = result.timings;
    Row row;
    row.answer_is_no = !result.converged();
    row.set("converged", result.converged());
    row.set("iterations", result.iterations());
    row.set("gmres_iterations", result.gmres_iterations());
    row.set("residual", result.residual());
    row.set("observed_rate", io::cell_of(result.observed_rate()));
    row.set("y_final_norm", result.y_final_norm);
    row.set("lambda_initial_norm", result.lambda_initial_norm);
    row.set("lambda_max_norm", std::isfinite(result.residual()) ? io::Cell(result.lambda_max_norm) : io::Cell());
    row.set("seconds", total);
    row.set("status", statuses.at(static_cast<std::size_t>(result.status)));
    row.set("ranks", std::int64_t{world.size()});
    row.set("seconds_setup", setup);
    row.set("seconds_fine", fine);
    row.set("seconds_coarse", coarse);
    row.set("seconds_fft", fft);
    row.set("seconds_blocks", blocks);
    row.set("seconds_other", total - setup - fine - coarse - fft - blocks);
    row.set("peak_megabytes", std::ranges::max(world.gather(std::round(static_cast<double>(usage.ru_maxrss) / 1024))));
    return row;
}

struct SolveRun {
    World& world;
    std::shared_ptr<RunFiles> files;
    int threads;
    bool every_step;
    bool predicts;

    Rows operator()(const Case& inputs) const {
        const Problem problem = problem_of(inputs);
        SolveOptions options = options_of(inputs);
        options.every_step = every_step;
        options.threads = threads;
        options.communicator = &world;
        options.on_iteration = [](const IterationRecord& record) {
            set_activity(formatted("iteration {}: residual {:.2e}", record.iteration, record.residual));
        };
        files->open(inputs);
        set_activity("setting up");
        const SolveResult result = solve(problem, options);
        files->add(inputs, result, problem.gamma);

        Row row = summary_of(result, world);
        if (!inputs.has("alpha") && result.alpha) row.set("alpha", result.alpha->real());
        if (predicts) add_prediction(inputs, problem, options, row);
        if (result.gmres_hit_limit) warn(formatted("GMRES hit its limit of {} iterations", options.max_gmres_iterations));
        if (!result.converged()) {
            report(formatted("the run did not converge: {} at iteration {}, with residual {:.3g}",
                          io::to_text(row["status"]), result.iterations(), result.residual()));
        }
        return {row};
    }
};

Plan solve_plan(const Request& request, World& world) {
    const SolveOptions usual;
    Plan plan = {.main = "residual", .grain = 1, .uses_threads = true};
    plan_problem(request, plan);
    plan.inputs.insert(plan.inputs.end(), {{"fine", "ie:10"},
                                           {"coarse", "ie:1"},
                                           {"precond", "auto"},
                                           {"alpha", {}, true},
                                           {"block_solver", "auto"},
                                           {"tol", usual.tol},
                                           {"gmres_tol", usual.gmres_tol},
                                           {"max_iterations", usual.max_iterations},
                                           {"initial", "zero"}});
    plan.take_if_given(request, {"seed", "max_gmres_iterations", "coarse_jacobian", "subspace", "subspace_megabytes"});
    plan.results = {"converged", "iterations",   "gmres_iterations",    "residual",        "observed_rate", "rho",
                    "rho_star",  "y_final_norm", "lambda_initial_norm", "lambda_max_norm", "seconds",       "status",
                    "ranks"};
    for (const char* column : {"seconds_setup", "seconds_fine", "seconds_coarse", "seconds_fft", "seconds_blocks",
                               "seconds_other", "peak_megabytes"}) {
        if (request.is_flag("timings") || request.wants(column)) plan.results.emplace_back(column);
    }
    if (request.is_flag("every_step") && !request.is_flag("solution")) fail("--every-step needs --solution");
    const bool predicts =
        world.is_root() && (request.chosen_columns.empty() || request.wants("rho") || request.wants("rho_star"));
    const SolveRun run = {world, std::make_shared<RunFiles>(request.arguments, world),
                          request.is_flag("threads") ? request.threads : world.default_threads(),
                          request.is_flag("every_step"), predicts};
    plan.evaluate = run;
    plan.finish = [files = run.files] { files->finish(); };
    return plan;
}

}  // namespace

Tool solve_tool(World& world) {
    auto parameters = problem_parameters();
    std::ranges::move(solver_parameters(), std::back_inserter(parameters));
    return {
        {"paraopt-solve",
         "Runs the preconditioned ParaOpt solver, and prints one row a run. Gamma, the horizon and the intervals "
         "default "
         "to 0.05, 2 and 10. The main result is the residual. Under mpirun the ranks share the intervals.",
         {{"A scaling study", "paraopt-solve --problem heat --intervals 10,100 --precond none,auto --initial random"},
          {"Observed against predicted",
           "paraopt-solve --grid 16 --columns observed_rate,rho,rho_star --history history.csv"}},
         {{"history", "FILE", "write a row for each outer iteration"},
          {"solution", "FILE", "write t, component, y, lambda and u at the interfaces"},
          {"every_step", "", "write the solution at every fine step"},
          {"timings", "", "split the seconds by task, and give a rank's peak memory"}}},
        parameters,
        {"converged", "iterations", "gmres_iterations"},
        [&world](const Request& request) { return solve_plan(request, world); }};
}

}  // namespace paraopt::cli
