#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string hard_cycle =
    "paraopt-solve --problem lotka-volterra --objective terminal --horizon 20 --intervals 4 --gamma 5 ";

}  // namespace

TEST_CASE("every Lotka–Volterra case of the reference table converges to its solution from the default start") {
    const TextTable expected = reference_table("solver/lotka_volterra.csv");
    const TextTable rows = Shell().table(
        "paraopt-solve --input data/reference/solver/lotka_volterra.csv --threads 1 --columns y_final_norm");
    REQUIRE(rows.size() == 32);
    for (std::size_t i = 0; i < rows.size(); ++i)
        CHECK_CLOSE(rows[i].number("y_final_norm"), expected.at(i).number("y_final_norm"), 1e-5);
}

TEST_CASE("a run that is cut short in a continuation ends on the residual of the true problem") {
    const Shell shell;
    shell.write("start.csv", "0.1,4\n");
    bool has_continued = false;
    for (const int limit : {0, 5, 20, 21, 30}) {
        const Outcome outcome = shell.run(
            "paraopt-solve --problem lotka-volterra --objective terminal --horizon 12 --intervals 4 "
            "--gamma 0.3 --y-init start.csv --globalise residual --threads 1 -o run.csv --history - --max-iterations " +
            std::to_string(limit));
        const auto history = parse_table(outcome.out);
        for (const TextRow& row : history) has_continued = has_continued || row.number("strength") < 1;
        const TextRow& last = history.back();
        CHECK(last.whole("iteration") <= limit);
        CHECK(last.number("strength") == 1);
        CHECK((outcome.status == 0) == (last.number("residual") <= 1e-6));
    }
    CHECK(has_continued);
}

TEST_CASE("a non-linear history says what was done, and a failed run names an interval and has no norms") {
    const Shell shell;
    shell.output(hard_cycle + "--accelerate krylov --history h.csv; paraopt-plot h.csv -o h.svg");
    CHECK_MENTIONS(shell.read("h.csv"),
                   "iteration,residual,gmres_iterations,step,damping,strength,krylov_steps,refreshed\n");
    CHECK_MENTIONS(shell.read("h.csv"), "newton-krylov");
    for (const char* flags : {"--globalise none", "--max-iterations 2"}) {
        const Outcome failed = shell.run(hard_cycle + flags);
        CHECK(failed.status == 1);
        CHECK_MENTIONS(failed.err, " of 4");
        const TextRow row = parse_table(failed.out).at(0);
        for (const char* column : {"y_final_norm", "lambda_initial_norm", "lambda_max_norm", "cost", "rho"})
            CHECK(row.at(column).empty());
    }
}

TEST_CASE("a stored solution is a warm start, in any format and for other intervals") {
    const Shell shell;
    const TextRow cold = shell.row(hard_cycle + "--tol 1e-9 --every-step --solution s.json");
    const TextRow warm = shell.row(hard_cycle + "--warm-start s.json");
    CHECK(warm.whole("iterations") == 0);
    CHECK_CLOSE(warm.number("y_final_norm"), cold.number("y_final_norm"), 1e-8);
    const std::string heat = "paraopt-solve --problem heat,semilinear-heat --grid 4 ";
    shell.output("paraopt-solve --problem semilinear-heat --grid 4 --intervals 20 --solution s.csv");
    const auto from_zero = shell.table(heat + "--globalise none");
    const auto from_file = shell.table(heat + "--globalise none --warm-start s.csv");
    for (const std::size_t i : {0, 1}) CHECK(from_file.at(i).whole("iterations") < from_zero.at(i).whole("iterations"));

    shell.check_refused(hard_cycle + "--warm-start s.csv", "has 16 components");
    shell.check_refused(heat + "--horizon 3 --warm-start s.csv", "does not cover");
    shell.check_refused("sed 40d s.csv > t.csv; " + heat + "--warm-start t.csv", "lacks component");
    shell.check_refused("cat s.csv s.csv > t.csv; " + heat + "--warm-start t.csv", "one run");
    shell.check_refused("cut -d, -f1-3 s.csv > t.csv; " + heat + "--warm-start t.csv", "lambda is missing");
    shell.check_refused(heat + "--warm-start s.csv --initial random", "not both");
}

TEST_CASE("the solver and paraopt-radius give one local rate, and it leaves the solution's rows alone") {
    const Shell shell;
    const std::string problem = " --problem lotka-volterra --fine ie:10 --intervals 8 ";
    const TextRow run = shell.row("paraopt-solve --solution s.csv" + problem);
    CHECK(parse_table(shell.read("s.csv")).size() == 2 * 9);
    CHECK_CLOSE(shell.row("paraopt-radius" + problem).number("rho"), run.number("rho"), 1e-3);
    shell.output("paraopt-radius" + problem + "| paraopt-check; paraopt-solve" + problem + "| paraopt-check");
    shell.check_refused("paraopt-design --target-rho 0.1" + problem, "non-linear");
}

TEST_CASE("a non-linear problem takes B, C and f from the command line") {
    const Shell shell;
    shell.write("b.csv", "1\n0\n");
    shell.write("c.csv", "0,1\n");
    const std::string run =
        "paraopt-solve --problem lotka-volterra --control b.csv --observation c.csv --y-desired 1.2 --source 0.1";
    CHECK(shell.row(run + " --signals u.csv").at("status") == "converged");
    CHECK(shell.read("u.csv").starts_with("t,u0,y0\n0,"));
    shell.check_refused("paraopt-solve --problem semilinear-heat --control b.csv", "64");
}

}  // namespace paraopt::testing
