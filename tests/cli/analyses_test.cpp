#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("paraopt-prop takes a tableau's file, and lists the methods") {
    const Shell shell;
    shell.write("my rule, 2.json", R"({"A": [[0.5]], "b": [1]})");
    const auto rows =
        shell.table("paraopt-prop --propagator 'midpoint:2, rk=my rule, 2.json:2,ie' --sigma-hat 1 --gamma-hat 2");
    CHECK(rows[0].at("psi") == rows[1].at("psi"));
    CHECK_MENTIONS(shell.output("paraopt-prop --list"), "radau3,5,3,");
}

TEST_CASE("the heat problem's worst modes") {
    const auto rows =
        Shell().table("paraopt-radius --problem heat --grid 8 --objective tracking,terminal --fine ie:10");
    CHECK_CLOSE(rows[0].number("rho"), 0.3336687446, 1e-9);
    CHECK_CLOSE(rows[0].number("rho_star"), 0.3558951767, 1e-9);
    CHECK(rows[0].number("sigma") == 0);
    CHECK_CLOSE(rows[1].number("rho"), 0.1367825730, 1e-9);
    CHECK_CLOSE(rows[1].number("rho_star"), 0.1368209580, 1e-9);
    CHECK_CLOSE(rows[1].number("sigma"), 37.4903, 1e-5);
}

TEST_CASE("a normal K has the radius of its complex eigenvalues, and a bound for tracking") {
    const Shell shell;
    shell.write("K.txt", "1 2 0\n-2 1 0\n0 0 30\n");
    shell.write("eigenvalues.txt", "30\n1+2i\n1-2i\n");
    const std::string rest = " --gamma 1 --horizon 5 --intervals 5";
    const double expected =
        shell.row("paraopt-radius --sigma-hat 1 --sigma-hat-imag 2 --gamma-hat 1 --intervals 5").number("rho");
    CHECK_CLOSE(shell.row("paraopt-radius --matrix K.txt" + rest).number("rho"), expected, 1e-12);
    CHECK_CLOSE(shell.row("paraopt-radius --eigenvalues eigenvalues.txt" + rest).number("rho"), expected, 1e-12);
    CHECK(shell.row("paraopt-bound --matrix K.txt" + rest).at("status") == "extended");
    CHECK(shell.row("paraopt-bound --objective terminal --matrix K.txt" + rest).at("status") == "no-bound");
    CHECK(shell.table("paraopt-bound --per-mode --matrix K.txt" + rest).at(2).at("status") == "ok");
    shell.check_refused("paraopt-radius --per-mode --matrix data/reference/small_problem/K.mtx" + rest, "has no modes");
}

TEST_CASE("a large symmetric K is bounded over an interval") {
    const Shell shell;
    shell.output(
        R"(awk 'BEGIN { n = 20000; print "%%MatrixMarket matrix coordinate real symmetric"; print n, n, 2 * n - 1
        for (i = 1; i <= n; i++) { print i, i, 200; if (i > 1) print i, i - 1, -100 } }' | gzip > K.mtx.gz)");
    const auto row = shell.row("paraopt-bound --matrix K.mtx.gz --objective terminal --gamma 0.01 --interval-length 1");
    CHECK(row.at("route") == "enclosing-interval");
    CHECK_CLOSE(row.number("rho_star"), 0.40648853, 1e-7);
}

TEST_CASE("a penalty on K's diagonal gives the factors of the condensed K, and one that hides them gives none") {
    const Shell shell;
    shell.write("condensed.csv", "2,-1\n-1,2\n");
    shell.write("pinned.csv", "1e30,-1,0\n-1,2,-1\n0,-1,2\n");
    shell.write("tied.csv", "1e20,-1e20,0\n-1e20,1e20,-1\n0,-1,2\n");
    for (const std::string tool : {"bound", "radius", "solve --y-init 1 --y-desired 0"}) {
        const std::string command = "paraopt-" + tool + " --gamma 0.01 --horizon 1 --intervals 8 --matrix ";
        CHECK_CLOSE(shell.row(command + "pinned.csv").number("rho_star"),
                    shell.row(command + "condensed.csv").number("rho_star"), 1e-9);
        if (tool.starts_with("solve")) {
            shell.check_refused(command + "tied.csv", "singular");
            continue;
        }
        const Outcome tied = shell.run(command + "tied.csv");
        CHECK_MENTIONS(tied.err, "left empty");
        CHECK(parse_table(tied.out).at(0).at("rho_star") == "");
    }
    CHECK(shell.run("paraopt-bound --matrix tied.csv --gamma 1 --horizon 1 --intervals 8 --require-below 1").status ==
          1);
}

TEST_CASE("a K that is too large to factorise gets Gershgorin's discs, with a warning") {
    // Each node is joined to a few that lie far away, so any factor is nearly full.
    const Outcome outcome = Shell().run(R"(awk 'BEGIN {
        n = 30000; print "%%MatrixMarket matrix coordinate real symmetric"; print n, n, 5 * n - 4
        for (i = 1; i <= n; i++) {
            print i, i, 100
            for (k = 0; k < 4 && i > 1; k++) print i, 1 + int(rand() * (i - 1)), -1
        } }' > K.mtx; paraopt-bound --matrix K.mtx --gamma 1 --horizon 1 --intervals 8)");
    CHECK(outcome.status == 0);
    CHECK_MENTIONS(outcome.err, "Gershgorin");
}

TEST_CASE("a pole in a sweep leaves one row empty, and a pole alone is an error") {
    const Shell shell;
    for (const std::string tool :
         {"bound", "prop --propagator ie:1", "radius --intervals 4", "precond --intervals 4"}) {
        const std::string command = "paraopt-" + tool + " --gamma-hat 0.1 --sigma-hat ";
        const TextTable rows = shell.table(command + "lin:-4:8:13 | tee saved.csv; paraopt-check --strict saved.csv");
        REQUIRE(rows.size() == 13);
        for (const TextRow& row : rows) CHECK((row.at("status") == "singular") == (row.number("sigma_hat") == -1));
        shell.check_refused(command + "-1", "singular");
    }
    CHECK(shell.run("paraopt-bound --sigma-hat=-1,1 --gamma-hat 1 --require-below 1").status == 1);
}

TEST_CASE("the exported matrix is S_σ") {
    const Shell shell;
    const auto rows = shell.table(
        "paraopt-radius --sigma-hat 1 --gamma-hat 2 --intervals 2 --method dense --spectrum --export-matrix S.mtx");
    REQUIRE(rows.size() == 2);
    // For one interface S_σ is [a b; −b a], with the eigenvalues a ± ib.
    const auto entries = shell.table("echo entry; tail -n +3 S.mtx");
    CHECK_CLOSE(entries[0].number("entry"), rows[0].number("eig_real"), 1e-12);
    CHECK_CLOSE(std::abs(entries[1].number("entry")), rows[0].number("eig_imag"), 1e-12);
    shell.check_refused("paraopt-radius --sigma-hat 1,2 --gamma-hat 2 --intervals 2 --export-matrix T.mtx -o x.csv",
                        "one case");
    CHECK(shell.output("LC_ALL=C ls") == "S.mtx\ndata\ntools\n");
}

TEST_CASE("paraopt-precond sweeps a complex α, and shows its default") {
    const Shell shell;
    const std::string point = "paraopt-precond --sigma-hat 0.1 --gamma-hat 1 --intervals 1e6 ";
    CHECK(shell.table(point + "--alpha -1,0.6+0.8i,lin:0.1:1:4").at(1).at("alpha") == "0.6+0.8i");
    CHECK(shell.row(point + "--objective terminal").number("alpha") == 1e-4);
}

}  // namespace paraopt::testing
