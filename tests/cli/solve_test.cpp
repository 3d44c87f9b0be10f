#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string small_problem =
    "d=data/reference/small_problem; paraopt-solve --matrix $d/K.mtx --y-init $d/y_init.csv --gamma 0.1 --intervals 6 "
    "--fine ie:8 ";

}  // namespace

TEST_CASE("a user's problem from files matches the reference solution") {
    const Shell shell;
    for (const std::string objective : {"tracking", "terminal"}) {
        shell.output(small_problem +
                     "--horizon 1.5 --y-desired $d/y_desired.csv --y-target $d/y_target.csv --tol 1e-10 --solution "
                     "s.csv --objective " +
                     objective);
        const auto found = parse_table(shell.read("s.csv"));
        const auto expected = reference_table("small_problem/solution_" + objective + ".csv");
        REQUIRE(found.size() == expected.size());
        for (std::size_t i = 0; i < found.size(); ++i) {
            for (const char* column : {"t", "component", "y", "lambda", "u"}) {
                CHECK(std::abs(found[i].number(column) - expected[i].number(column)) <=
                      1e-7 * std::abs(expected[i].number(column)) + 1e-8);
            }
        }
    }
}

TEST_CASE("the columns of y_desired are found by their names") {
    const Shell shell;
    const std::string command = small_problem + "--horizon 1.5 --columns y_final_norm --y-desired ";
    shell.output(
        "awk -F, -v OFS=, '{ print $7, $3, $4, $1, $5, $6, $2 }' data/reference/small_problem/y_desired.csv > "
        "moved.csv");
    CHECK(shell.output(command + "moved.csv") == shell.output(command + "$d/y_desired.csv"));
}

TEST_CASE("a bad problem names its cause, and writes nothing") {
    const Shell shell;
    shell.write("short.csv", "1,2,3\n");
    shell.check_refused(small_problem + "--y-desired $d/y_desired.csv --horizon 2 --history h.csv",
                        "does not cover [0, 2]");
    shell.check_refused(small_problem + "--y-desired short.csv", "short.csv: expected 6 numbers");
    shell.check_refused(small_problem + "--y-desired $d/y_target.csv --mass data/examples/p1/M.mtx",
                        "mass matrix is 23x23");
    shell.check_refused(small_problem + "--objective terminal", "--y-target is required");
    shell.check_refused("paraopt-solve --objective terminal --precond general --alpha 1", "P(alpha) is singular");
    shell.check_refused("paraopt-solve --intervals 1e14", "GB a rank");
    shell.check_refused("paraopt-solve --fine exact --grid 40", "at most 1024");
    shell.check_refused("paraopt-solve --problem lotka-volterra --fine exact", "must take steps");
    shell.check_refused("paraopt-solve --history no/such/folder.csv", "cannot write");
    CHECK(
        shell
            .run("timeout -s INT 0.3 paraopt-solve --grid 128 --intervals 64 --history h.csv --solution s.csv -o o.csv")
            .status == 124);
    CHECK(shell.output("ls -A") == "data\nshort.csv\ntools\n");
}

TEST_CASE("a run that diverges gets status 1, its history, and the rest of the sweep") {
    const Shell shell;
    const Outcome outcome = shell.run(
        "paraopt-solve --problem scalar --objective terminal --sigma-hat 10 --gamma-hat 100 --fine exact "
        "--coarse ie-fdto,ie --history h.csv");
    const auto rows = parse_table(outcome.out);
    CHECK(outcome.status == 1);
    CHECK(rows.at(0).at("status") == "diverged");
    CHECK(rows.at(1).at("converged") == "true");
    CHECK(shell.read("h.csv").starts_with("coarse,iteration,residual,gmres_iterations\nie-fdto:1,0,"));
    CHECK(std::ssize(parse_table(shell.read("h.csv"))) ==
          rows[0].whole("iterations") + rows[1].whole("iterations") + 2);
}

TEST_CASE("the summary has the prediction where the theory applies") {
    const auto rows = Shell().table(
        "paraopt-solve --problem heat,advection-diffusion,semilinear-heat,lotka-volterra --objective tracking,terminal "
        "--timings");
    for (const auto& row : rows) CHECK(row.at("converged") == "true");
    CHECK_CLOSE(rows[0].number("rho"), 0.3336687446, 1e-9);
    CHECK_CLOSE(rows[1].number("rho_star"), 0.1368209580, 1e-9);
    CHECK(rows[2].number("rho_star") > rows[2].number("rho"));
    CHECK(rows[3].at("rho_star").empty());
    CHECK_CLOSE(rows[2].number("observed_rate"), rows[2].number("rho"), 0.05);
    CHECK(rows[4].at("rho").empty());
    CHECK(rows[0].number("seconds_fine") < rows[0].number("seconds"));
}

TEST_CASE("finite elements converge at the rate of the pencil's eigenvalues") {
    const auto rows = Shell().table(
        "cd data/examples/p1; paraopt-solve --matrix K.mtx --mass M.mtx --y-init y_init.csv --y-target y_target.csv "
        "--y-desired y_target.csv --objective tracking,terminal --intervals 16 --tol 1e-12 --gmres-tol 1e-10 --initial "
        "random");
    for (const auto& row : rows) CHECK_CLOSE(row.number("observed_rate"), row.number("rho"), 0.1);
}

TEST_CASE("the tol column shows the threshold, and one that accepts the zero guess gets a warning") {
    const Shell shell;
    const std::string run =
        "echo 1 > K.txt; echo 1e-9 > y.txt; paraopt-solve --matrix K.txt --y-init y.txt --y-desired y.txt ";
    const auto usual = shell.row(run + "--history h.csv");
    CHECK(usual.number("tol") == 1e-5 * parse_table(shell.read("h.csv")).at(0).number("residual"));
    CHECK_CLOSE(usual.number("y_final_norm"), 1e-9 * shell.row("paraopt-solve --sigma 1").number("y_final_norm"), 1e-4);
    CHECK_CLOSE(shell.row(run + "--rtol 1e-9").number("tol"), 1e-4 * usual.number("tol"), 1e-15);
    CHECK(shell.run(run).err == "");
    CHECK_MENTIONS(shell.run(run + "--tol 1e-6").err, "accepts the zero guess");
}

TEST_CASE("the iterative space solver gives the runs and the rates of the direct one") {
    const std::string flags = " --problem boundary-heat --grid 8 --intervals 6 --space-solver direct,iterative";
    const TextTable runs = Shell().table("paraopt-solve --rtol 1e-9" + flags);
    CHECK_CLOSE(runs.at(1).number("cost"), runs.at(0).number("cost"), 1e-8);
    CHECK(runs.at(1).whole("factorisations") == 0);
    for (const std::string method : {"coupled-dense", "coupled-iterative"}) {
        const TextTable rates = Shell().table("paraopt-radius --fine ie:5 --method " + method + flags);
        CHECK_CLOSE(rates.at(1).number("rho"), rates.at(0).number("rho"), 1e-3);
    }
}

TEST_CASE("--explain gives each choice and its reason") {
    const Shell shell;
    const auto explained = [&](const std::string& flags) { return shell.run("paraopt-solve --explain " + flags).err; };
    CHECK_MENTIONS(explained(""), "fine intervals: conjugate gradients");
    CHECK_MENTIONS(explained("--objective terminal"), "preconditioner: triangular, with alpha = 0.0001 (");
    CHECK_MENTIONS(explained("--objective terminal --grid 33"), "general, with alpha = -1 (with a large symmetric K");
    CHECK_MENTIONS(explained("--coarse sdirk2"), "P(alpha): built from the coarse propagator");
    CHECK_MENTIONS(
        explained("--problem advection-diffusion --grid 48 --intervals 32 --coarse radau3 --max-iterations 0"),
        "blocks: flexible GMRES, on a few real shifts of K");
    CHECK_MENTIONS(explained(""), "space solver: sparse factors (the factors are small)");
    CHECK_MENTIONS(explained("--space-solver iterative"), "space solver: a Krylov method");
    CHECK_MENTIONS(explained("--coarse exact"), "blocks: a dense factor");
    CHECK_MENTIONS(explained("--problem lotka-volterra --coarse-jacobian nonlinear"),
                   "P(alpha): built from the time average");
}

TEST_CASE("a row says what solved it, and the history of an accelerated run names its steps") {
    const Shell shell;
    const TextTable rows = shell.table("paraopt-solve --accelerate none,krylov --timings --history steps.csv");
    CHECK(rows.at(0).at("solved_by") == "paraopt");
    CHECK(rows.at(0).number("fine_sweeps") == rows.at(0).number("iterations") + 1);
    CHECK(rows.at(1).at("solved_by") == "krylov");
    CHECK(rows.at(1).number("seconds_estimate") > 0);
    CHECK(rows.at(1).number("seconds_other") >= 0);
    CHECK(parse_table(shell.read("steps.csv")).back().at("step") == "krylov");
    CHECK(shell.row("paraopt-solve --estimate none --rtol 1e-6").at("error_estimate").empty());
    shell.check_refused("paraopt-solve --estimate none", "needs");
}

}  // namespace paraopt::testing
