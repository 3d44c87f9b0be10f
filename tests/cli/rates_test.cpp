#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("the rate of a coupled system is predicted, pinned, and borne out") {
    const Shell shell;
    const std::string plate = " --problem boundary-heat --grid 4 --fine ie:10";
    const TextRow predicted = shell.row("paraopt-radius" + plate + " | tee rates.csv");
    CHECK(predicted.at("route") == "coupled-dense");
    CHECK(predicted.number("rho_error") < 1e-6);
    const TextRow iterated = shell.row("paraopt-radius --method coupled-iterative" + plate);
    CHECK(iterated.at("route") == "coupled-iterative");
    CHECK_CLOSE(iterated.number("rho"), predicted.number("rho"), 1e-3);
    const TextRow run = shell.row("paraopt-solve --initial random --rtol 1e-12 --gmres-tol 1e-9" + plate);
    CHECK_CLOSE(run.number("rho"), predicted.number("rho"), 1e-6);
    CHECK_CLOSE(run.number("observed_rate"), predicted.number("rho"), 0.05);
    shell.output("paraopt-design --target-rho 0.1 --candidates ie,radau2" + plate +
                 " > design.csv; paraopt-check rates.csv design.csv");
    CHECK(parse_table(shell.read("design.csv")).at(0).at("judged_by") == "exact-radius");
}

TEST_CASE("a K that is not normal has a rate, and paraopt-bound names the tool for it") {
    const Shell shell;
    shell.write("K.txt", "1 5\n0 2\n");
    shell.write("M.txt", "2 1\n1 2\n");
    const std::string flags = " --matrix K.txt --gamma 1 --horizon 4 --intervals 4";
    CHECK(shell.row("paraopt-radius" + flags).at("route") == "coupled-dense");
    CHECK(shell.row("paraopt-radius --mass M.txt" + flags).at("route") == "coupled-dense");
    shell.check_refused("paraopt-bound --objective terminal" + flags, "paraopt-radius");
    shell.check_refused("paraopt-radius --export-matrix S.mtx" + flags, "no modes");
    shell.check_refused("paraopt-design --matrix K.txt --gamma 1 --interval-length 1 --target-rho 0.1", "--intervals");
    CHECK_MENTIONS(
        shell.run("paraopt-bound --objective combined --coarse sdirk2 --sigma-hat 0.5,0.25 --gamma-hat 1").err,
        "paraopt-radius");
}

TEST_CASE("a large coupled system takes the reduced route, and a saved row keeps its own") {
    const Shell shell;
    const std::string plate = " --problem boundary-heat --grid 24 --intervals 4 --fine ie:10";
    const TextRow reduced = shell.row("paraopt-radius" + plate + " | tee reduced.csv");
    const TextRow iterated = shell.row("paraopt-radius --method coupled-iterative" + plate + " | tee iterated.csv");
    CHECK(reduced.at("route") == "reduced");
    CHECK(std::abs(reduced.number("rho") - iterated.number("rho")) <=
          reduced.number("rho_error") + iterated.number("rho_error"));
    const std::string design = "paraopt-design --target-rho 0.5 --candidates ie" + plate;
    const TextRow chosen = shell.row(design + " | tee design.csv");
    CHECK(chosen.at("route") == "reduced");
    CHECK(shell.row(design + " --method coupled-iterative | tee old.csv").at("coarse") == chosen.at("coarse"));
    shell.output("paraopt-check --strict reduced.csv iterated.csv design.csv old.csv");
    shell.check_refused("paraopt-design --target-rho 0.5 --sigma-hat 1 --gamma-hat 1 --method reduced", "--matrix");
}

TEST_CASE("a coupled system has a long-horizon factor, and a tableau can be tuned to it") {
    const Shell shell;
    const std::string plate = " --problem boundary-heat --grid 3 --interval-length 0.25";
    const TextRow found = shell.row("paraopt-bound" + plate + " | tee bound.csv");
    CHECK(found.at("status") == "long-horizon");
    CHECK(found.number("frequency") <= 3.1416);
    CHECK_CLOSE(found.number("rho_star"), shell.row("paraopt-radius --intervals 40" + plate).number("rho"), 0.01);
    const TextRow tuned = shell.row("paraopt-design --optimise 1 --save-tableau own.json" + plate + " | tee tuned.csv");
    CHECK(tuned.at("judged_by") == "long-horizon");
    CHECK(tuned.number("rho_star") < 0.8 * found.number("rho_star"));
    CHECK_CLOSE(shell.row("paraopt-bound --coarse rk=own.json" + plate).number("rho_star"), tuned.number("rho_star"),
                1e-6);
    shell.output("paraopt-check --strict bound.csv tuned.csv");
    shell.check_refused("paraopt-design --optimise 1 --objective terminal" + plate, "paraopt-radius");
    shell.check_refused("paraopt-bound --per-mode" + plate, "do not decouple");
}

TEST_CASE("a coupled system has a growth and a spectrum, on the dense route and on a small model") {
    const Shell shell;
    const std::string plate = "paraopt-radius --problem boundary-heat --grid 8 --intervals 3 --objective terminal";
    const TextTable dense = shell.table(plate + " --power 1,4 | tee growth.csv");
    const TextTable reduced = shell.table(plate + " --power 1,4 --method reduced | tee small.csv");
    for (const std::size_t i : {0, 1}) CHECK_CLOSE(reduced.at(i).number("growth"), dense.at(i).number("growth"), 0.01);
    const TextTable values = shell.table(plate + " --spectrum | tee spectrum.csv");
    CHECK(values.size() == 2 * 64 * 3);
    CHECK_CLOSE(values.at(0).number("eig_abs"), dense[0].number("rho"), 1e-6);
    CHECK_CLOSE(shell.row(plate + " --eig-index 3 --method reduced").number("eig_abs"), values.at(2).number("eig_abs"),
                0.01);
    shell.output("paraopt-check --strict growth.csv small.csv spectrum.csv");
    shell.check_refused(plate + " --spectrum --method coupled-iterative", "dense or the reduced route");
}

TEST_CASE("a rate that has not settled is left empty, and fails a requirement") {
    const Outcome outcome = Shell().run(
        "paraopt-radius --problem heat --grid 3 --intervals 300 --method coupled-iterative --max-applications 20 "
        "--require-below 9");
    CHECK(outcome.status == 1);
    CHECK(parse_table(outcome.out).at(0).at("rho") == "");
    CHECK_MENTIONS(outcome.err, "has not settled");
}

TEST_CASE("the growth sweeps, over a point, a range or a spectrum, and is drawn beside the powers of rho") {
    const Shell shell;
    const std::string flags = " --objective terminal --gamma-hat 1e4 --intervals 32";
    const TextTable rows =
        shell.table("paraopt-radius --sigma-hat 1 --power lin:1:30:30" + flags + " | tee growth.csv");
    REQUIRE(rows.size() == 30);
    CHECK_CLOSE(rows[0].number("growth"), 3920, 1e-3);
    CHECK(shell.row("paraopt-radius --sigma-hat-range 0.1:10 --power 3" + flags).number("growth") >
          rows[2].number("growth"));
    CHECK_CLOSE(
        shell.row("paraopt-radius --eigenvalues <(echo 1 1000) --interval-length 1 --power 3" + flags).number("growth"),
        rows[2].number("growth"), 1e-6);
    const std::string script = shell.output("paraopt-check growth.csv; paraopt-plot --script growth.csv");
    for (const char* part : {"title \"‖Rᵏ‖\"", "title \"ρᵏ\"", "logscale y"}) CHECK_MENTIONS(script, part);
    const TextRow design =
        shell.row("paraopt-design --sigma-hat 1 --target-rho 0.5 --candidates ie --columns iterations_worst" + flags);
    CHECK(design.whole("iterations_worst") == 18);
}

TEST_CASE("a table of runs can be pinned") {
    const Shell shell;
    shell.output("paraopt-solve --problem heat,boundary-heat --grid 4 --accelerate none,krylov --timings -o runs.csv");
    const auto status_with = [&](const std::string& change) {
        return shell
            .run(
                "/usr/bin/python3 -c \"import csv, sys\nrows = list(csv.DictReader(open('runs.csv')))\nrow = "
                "rows[2]\n" +
                change +
                "\nout = csv.DictWriter(sys.stdout, row); out.writeheader(); out.writerows(rows)\" | paraopt-check "
                "--rtol 1e-12")
            .status;
    };
    CHECK(status_with("row.update(seconds=99, residual=1, ranks=4, iterations=int(row['iterations']) + 2)") == 0);
    CHECK(status_with("row['iterations'] = int(row['iterations']) + 5") == 1);
    CHECK(status_with("row['cost'] = float(row['cost']) * 1.00001") == 1);
    CHECK(status_with("row['status'] = 'diverged'") == 1);
}

}  // namespace paraopt::testing
