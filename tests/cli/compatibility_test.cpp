// tests/compatibility/N holds what the tools of format version N wrote. Those files never change.

#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string version_1 = "cp -r '" + source_path("tests/compatibility/1") + "'/* .; ";
const std::string version_2 = "cp -r '" + source_path("tests/compatibility/2") + "'/* .; ";
const std::string version_3 = "cp -r '" + source_path("tests/compatibility/3") + "'/* .; ";

}  // namespace

TEST_CASE("the baselines of version 1 pass") {
    const Outcome outcome = Shell().run(version_1 +
                                        "./matrices.sh; paraopt-check prop.csv bound.json range.dat radius.jsonl "
                                        "spectrum.txt precond.csv design.csv enclosure.csv enclosure_no_mass.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
    CHECK(!mentions(outcome.err, "warning"));
}

TEST_CASE("baselines of version 1 that had no bound pass, and --update gives them the wider one") {
    const Shell shell;
    const Outcome outcome = shell.run(version_1 + "paraopt-check no_bound_*.csv design_by_radius.csv runs.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
    CHECK_MENTIONS(outcome.out, "note: rho_star: old (empty), new 0.");
    CHECK_MENTIONS(outcome.out, "note: status: old no-bound, new extended");
    CHECK(!mentions(outcome.out, "design_by_radius"));
    CHECK(shell.run("sed s/sdirk2:1/ie:3/ no_bound_worst.csv | sed s/,0.05,/,0.06,/ | paraopt-check").status == 1);
    CHECK(shell.output("paraopt-check --update no_bound_*.csv > /dev/null; paraopt-check no_bound_*.csv") == "");
    CHECK(shell.row("grep -e ^objective -e sdirk2 design.csv | paraopt-design --input -").at("judged_by") ==
          "exact-radius");
}

TEST_CASE("non-linear runs of version 1 pass, and so does a status that took an underflow for zero") {
    const Shell shell;
    const Outcome outcome = shell.run(version_1 + "paraopt-check nonlinear_runs.csv underflow.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
}

TEST_CASE("an old run is held to its answer alone, and a run of today to its iterations too") {
    const Shell shell;
    const std::string answer = "problem,accelerate,status,iterations,y_final_norm";
    const TextRow row = shell.row("paraopt-solve --accelerate krylov");
    const auto status_of = [&](const std::string& more_columns, const std::string& cells) {
        shell.write("run.csv", answer + more_columns + "\nheat,krylov,converged," + cells + "\n");
        return shell.run("paraopt-check run.csv").status;
    };
    CHECK(status_of("", "30," + row.at("y_final_norm")) == 0);
    CHECK(status_of("", "30," + std::to_string(1.002 * row.number("y_final_norm"))) == 1);
    CHECK(status_of(",factorisations", row.at("iterations") + "," + row.at("y_final_norm") + ",7") == 0);
    CHECK(status_of(",factorisations", "30," + row.at("y_final_norm") + ",7") == 1);
}

TEST_CASE("runs of version 4 pass, though their P(alpha) was built from another method") {
    const Outcome outcome = Shell().run("paraopt-check '" + source_path("tests/compatibility/4/runs.csv") + "'");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
}

TEST_CASE("cold starts and local rates of version 2 pass, though today's differ") {
    const Shell shell;
    for (const std::string name : {"cold_starts.csv", "local_rates_of_other_methods.csv"}) {
        const std::string path = " " + source_path("tests/compatibility/2/" + name);
        CHECK(shell.run("paraopt-check" + path).status == 0);
        CHECK(shell.run("paraopt-check --strict" + path).status == 1);
    }
}

TEST_CASE("the runs of version 1 repeat, with the old columns first and the same files") {
    const Shell shell;
    const std::string repeated = shell.output(version_1 + "paraopt-solve --input runs.csv");
    const std::string saved = shell.read("runs.csv");
    CHECK(repeated.starts_with(saved.substr(0, saved.find('\n'))));
    shell.output(
        "paraopt-solve --problem advection-diffusion --grid 3 --intervals 4 --objective tracking,terminal -o "
        "new_runs.csv "
        "--history new_history.csv --solution new_solution.csv");
    for (const std::string name : {"runs.csv", "history.csv", "solution.csv"}) {
        const TextTable before = parse_table(shell.read(name));
        const TextTable after = parse_table(shell.read("new_" + name));
        REQUIRE(before.size() == after.size());
        for (std::size_t i = 0; i < before.size(); ++i) {
            for (const auto& cell : before[i]) {
                const std::string& column = cell.first;
                const std::string& text = cell.second;
                INFO(name, " ", column, " ", text, " ", after[i].at(column));
                // Rounding decides whether GMRES takes one more step.
                if (column == "gmres_iterations" || column == "residual" || column == "observed_rate") continue;
                const double old = before[i].number(column);
                const bool is_close = std::abs(after[i].number(column) - old) <= 1e-7 * std::abs(old) + 1e-12;
                CHECK((column == "seconds" || text.empty() || after[i].at(column) == text || is_close));
            }
        }
        CHECK_MENTIONS(shell.output("paraopt-plot " + name), "+---");
    }
}

TEST_CASE("the baselines of version 2 pass") {
    const Outcome outcome = Shell().run(version_2 +
                                        "paraopt-check prop.csv bound.json growth.jsonl coupled.csv local_rate.csv "
                                        "precond.csv design.csv coupled_design.csv optimised.csv tuned_bound.csv "
                                        "*runs.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
}

TEST_CASE("each allowance for an older release is noted, fails --strict, and is gone after --update") {
    const Shell shell;
    shell.output(version_2 + "mkdir first; cd first; " + version_1 + "true");
    for (const std::string name : {"units_runs.csv", "loose_runs.csv", "enhanced_runs.csv", "slow_runs.csv",
                                   "first/nonlinear_runs.csv", "first/underflow.csv"}) {
        INFO(name);
        const Outcome outcome = shell.run("paraopt-check " + name);
        CHECK(outcome.status == 0);
        CHECK_MENTIONS(outcome.err, ": note: allowed for an older release: format");
        CHECK(shell.run("paraopt-check --strict " + name).status == 1);
        CHECK(shell.run("paraopt-check --update " + name + " && paraopt-check --strict " + name).status == 0);
    }
}

TEST_CASE("runs from the projection of version 2 pass, though today's is better") {
    const Shell shell;
    const std::string path = " " + source_path("tests/compatibility/2/projected_runs_small_gamma.csv");
    const Outcome outcome = shell.run("paraopt-check" + path);
    CHECK(outcome.status == 0);
    CHECK_MENTIONS(outcome.err, "a poorer projection");
    CHECK(shell.run("paraopt-check --strict" + path).status == 1);
}

TEST_CASE("the histories, solutions and signals of version 2 still open") {
    const Shell shell;
    shell.output(version_2 + "true");
    for (const std::string name : {"history.csv", "nonlinear_history.csv", "solutions.csv", "signals.csv"})
        CHECK_MENTIONS(shell.output("paraopt-plot " + name), "+---");
    const TextRow warm = shell.row(
        "paraopt-solve --system plant.mat --y-init 0.5 --y-desired y_desired.csv --fine radau2:4 --intervals 5 "
        "--warm-start solution.csv");
    CHECK(warm.whole("iterations") == 0);
    CHECK_CLOSE(warm.number("cost"), parse_table(shell.read("runs.csv")).front().number("cost"), 1e-6);
}

TEST_CASE("the baselines of version 3 pass") {
    const Outcome outcome = Shell().run(version_3 +
                                        "paraopt-check prop.csv bound.csv radius.jsonl coupled.csv precond.csv "
                                        "design.csv piped_*.csv bounded_run.csv *_runs.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
}

TEST_CASE("the history, the solution and the signals of a bounded run of version 3 still open") {
    const Shell shell;
    shell.output(version_3 + "true");
    for (const std::string name : {"bounded_history.csv", "bounded_solution.csv", "bounded_signals.csv"})
        CHECK_MENTIONS(shell.output("paraopt-plot " + name), "+---");
    const TextRow warm = shell.row("paraopt-solve --input bounded_run.csv --warm-start bounded_solution.csv");
    CHECK(warm.whole("iterations") == 0);
    CHECK_CLOSE(warm.number("cost"), parse_table(shell.read("bounded_run.csv")).front().number("cost"), 1e-6);
}

}  // namespace paraopt::testing
