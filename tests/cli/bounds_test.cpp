// Bounds on the controls, from the command line.

#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string plate = "paraopt-solve --problem boundary-heat --grid 4 --intervals 4 --fine ie-fdto:3 --rtol 1e-10";

}  // namespace

TEST_CASE("a run with bounds has at_bound and a local rho, but no rho_star") {
    const Shell shell;
    const TextRow free = shell.row("paraopt-solve --grid 3");
    const TextRow wide = shell.row("paraopt-solve --grid 3 --u-min -inf --u-max 1e9");
    const TextRow tight = shell.row("paraopt-solve --grid 3 --u-min -1 --u-max 1 --rtol 1e-12 --globalise none");
    CHECK(!free.contains("at_bound"));
    CHECK(wide.number("at_bound") == 0);
    CHECK(wide.at("rho") == free.at("rho"));
    CHECK_CLOSE(wide.number("cost"), free.number("cost"), 1e-12);
    CHECK(tight.number("at_bound") > 0.1);
    CHECK(tight.number("cost") > free.number("cost"));
    CHECK(tight.number("rho") < 1);
    for (const TextRow& row : {wide, tight}) CHECK(row.at("rho_star").empty());
}

TEST_CASE("plain ParaOpt converges at the local rate of the final active set") {
    const TextRow row = Shell().row(
        "paraopt-solve --problem scalar --sigma 0.5 --gamma 0.5 --horizon 4 --u-max 0.3 --globalise none --rtol 1e-13");
    CHECK(row.number("at_bound") > 0.2);
    CHECK_CLOSE(row.number("observed_rate"), row.number("rho"), 0.1);
}

TEST_CASE("bounds differ by control and in time, and the signals show them") {
    const Shell shell;
    shell.write("low.csv", "-inf\n-0.2\n-0.1\n-0.3\n");
    shell.write("high.csv", "t,a,b,c,d\n0,Inf,0,-0.1,-0.25\n1,Inf,0,-0.1,-0.25\n1,Inf,0,-0.1,inf\n2,Inf,0,-0.1,inf\n");
    shell.output(plate + " --u-min low.csv --u-max high.csv --every-step --signals u.csv -o run.csv");
    const TextTable signals = parse_table(shell.read("u.csv"));
    REQUIRE(signals.size() == 13);
    for (const TextRow& row : signals) {
        CHECK(row.at("u0_min").empty());
        CHECK(row.number("u1") >= -0.2);
        CHECK(row.number("u2") == -0.1);
        CHECK(row.at("u3_max") == (row.number("t") < 1 ? "-0.25" : ""));
        CHECK((row.number("u3") <= -0.25 || row.number("t") >= 1));
    }
    CHECK(signals.front().number("u0") < -0.3);
    CHECK_MENTIONS(shell.output("paraopt-plot u.csv -o u.png --script"), "title 'bounds'");
    shell.output("paraopt-plot u.csv -o u.png; paraopt-plot u.csv; paraopt-check run.csv");
}

TEST_CASE("only a bound may be infinite, in any kind of file") {
    const Shell shell;
    shell.write("b.mtx", "%%MatrixMarket matrix array real general\n4 1\n-inf\n-0.2\n-0.1\n-0.3\n");
    shell.write("b.txt", "# name: b\n# type: matrix\n# rows: 1\n# columns: 4\n -Inf -0.2 -0.1 -0.3\n");
    shell.write("b.json", R"(["-inf", -0.2, -0.1, -0.3])");
    shell.write("b.csv", "a,b,c,d\n-inf,-0.2,-0.1,-0.3\n");
    const TextTable rows = shell.table(plate + " --u-min b.csv b.mtx b.txt b.json");
    REQUIRE(rows.size() == 4);
    for (const TextRow& row : rows) CHECK(row.at("cost") == rows[0].at("cost"));
    for (const char* file : {"b.csv", "b.mtx", "b.txt"})
        shell.check_refused(std::string("paraopt-solve --grid 2 --u-min b.csv --y-init ") + file, "finite");
}

TEST_CASE("an empty cell or null leaves a control free, and the names of the columns give their order") {
    const Shell shell;
    shell.write("K.csv", "1,0\n0,2\n");
    const auto cost_with = [&](const std::string& text) {
        shell.write("u_max", text);
        return shell.row("paraopt-solve --matrix K.csv --y-init 0 --y-desired 1 --u-max u_max").number("cost");
    };
    const double expected = cost_with("inf,0.25\n");
    CHECK(expected != cost_with("0.25,inf\n"));
    for (const char* text : {"[null, 0.25]", "[Infinity, 0.25]", "u0,u1\n,0.25\n", "t,u0,u1\n0,,0.25\n2,,0.25\n",
                             "t,u1,u0\n0,0.25,\n2,0.25,\n", "t,u1_max,u0_max\n0,0.25,inf\n2,0.25,inf\n"}) {
        INFO(text);
        CHECK_CLOSE(cost_with(text), expected, 1e-9);
    }
    shell.check_refused("paraopt-solve --matrix K.csv --y-init 0 --y-desired 1 --u-max 0.1,5", "must come from a file");
}

TEST_CASE("the table of a run with bounds passes the strict check, with or without its rho") {
    const std::string run = "paraopt-solve --problem boundary-heat --grid 6 --intervals 6 --u-min=-0.4";
    CHECK(Shell().run(run + " --objective tracking,terminal | paraopt-check --strict").status == 0);
}

TEST_CASE("bad bounds are refused with their cause") {
    const Shell shell;
    shell.write("nan.csv", "0\nnan\n0\n0\n");
    shell.check_refused(plate + " --u-min 2 --u-max 1", "u_min is above u_max");
    shell.check_refused(plate + " --u-min inf", "u_min must be finite, or -inf");
    shell.check_refused(plate + " --u-max nan.csv", "line 2");
    shell.check_refused("paraopt-solve --grid 3 --u-max 1 --fine exact", "must take steps");
    shell.check_refused("printf '1\\n2\\n' > two.csv; " + plate + " --u-max two.csv", "B is 16x4");
    shell.check_refused(
        "paraopt-solve --matrix data/examples/p1/K.mtx --mass data/examples/p1/M.mtx --y-init 1 --y-desired 0 --u-max "
        "1",
        "lump it");
}

}  // namespace paraopt::testing
