#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("a forecast takes the flags of a run, is borne out, and can be pinned and drawn") {
    const Shell shell;
    const std::string flags =
        " --problem boundary-heat --grid 20 --intervals 8 --accelerate none,krylov --coarse ie:1,ie:3";
    const Outcome outcome = shell.run("paraopt-forecast --solution s.csv --timings" + flags + " | tee ahead.csv");
    CHECK_MENTIONS(outcome.err, "--solution has no effect");
    const TextTable ahead = parse_table(outcome.out);
    const TextTable runs = shell.table("paraopt-solve --input ahead.csv");
    REQUIRE(ahead.size() == 4);
    for (std::size_t i = 0; i < ahead.size(); ++i) {
        CHECK(ahead[i].at("converges") == runs.at(i).at("converged"));
        CHECK(ahead[i].at("trust") == "settled");
        CHECK(ahead[i].whole("model_size") < 400);
        CHECK_CLOSE(ahead[i].number("iterations"), runs[i].number("iterations"), 0.25);
        CHECK(ahead[i].number("seconds") > 0);
    }
    shell.output("test ! -e s.csv; paraopt-check --strict ahead.csv");
    CHECK(shell.run("sed s/,true,/,false,/ ahead.csv | paraopt-check").status == 1);
    CHECK_MENTIONS(shell.output("paraopt-plot --script ahead.csv"), "seconds");
}

TEST_CASE("a forecast says no to a run that would fail, and --reduce passes over such runs") {
    const Shell shell;
    const std::string flags = "paraopt-forecast --problem boundary-heat --grid 5 --gamma 1e-4 --processes 64";
    const Outcome plain = shell.run(flags);
    CHECK(plain.status == 1);
    CHECK(parse_table(plain.out).at(0).at("seconds") == "");
    CHECK_MENTIONS(plain.err, "would not converge; try --accelerate krylov");
    CHECK(shell.run(flags + " --reduce min").status == 1);
    CHECK(shell.row(flags + " --accelerate none,krylov --reduce min").at("accelerate") == "krylov");
    CHECK(shell.row(flags + " --fast").at("coarse") != "auto");
    shell.check_refused(flags + "0000000", "processes");
    shell.check_refused("paraopt-forecast --gmres-tol 2", "gmres_tol");
}

TEST_CASE("a forecast says in words that time parallelism cannot pay, and that it has linearised") {
    const Shell shell;
    // The run has a hundred times the steps of a sequential one, in its coarse propagator.
    CHECK_MENTIONS(
        shell.run("paraopt-forecast --grid 16 --objective terminal --intervals 2 --fine ie:1 --coarse ie:100").err,
        "time parallelism cannot pay here");
    const Outcome outcome = shell.run("paraopt-forecast --problem semilinear-heat --grid 4 --explain");
    CHECK_MENTIONS(outcome.err, "forecast of its linearisation");
    CHECK_MENTIONS(outcome.err, "trust: rough");
}

TEST_CASE("the peak memory of a run leaves out that of the program which started it") {
    const TextRow row = Shell().row(
        "/usr/bin/python3 -c \"import subprocess; held = b'x' * 400_000_000; "
        "subprocess.run('paraopt-solve --grid 2 --timings'.split())\"");
    CHECK(row.number("peak_megabytes") < 300);
}

}  // namespace paraopt::testing
