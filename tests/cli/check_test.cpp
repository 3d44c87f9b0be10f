#include "paraopt/io/encoding.hpp"
#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("the reference tables of the analyses pass") {
    CHECK_MENTIONS(Shell().run("paraopt-check data/reference/*.csv && echo passed").out, "passed");
}

TEST_CASE("every analysis tool's default output can be checked at once") {
    const Shell shell;
    shell.write("sigma.txt", "0\n2\n50\n");
    for (const std::string command : {
             "paraopt-prop --propagator sdirk2:2 --sigma 1,2 --gamma 1 --interval-length 0.5",
             "paraopt-bound --objective tracking,terminal --coarse ie,ee --sigma-hat 0,1,9 --gamma-hat 1,2",
             "paraopt-bound --phi-fine 0.3 --psi-fine 1 --phi-coarse 0.5 --psi-coarse 2",
             "paraopt-bound --sigma-hat-range 0:100 --gamma-hat 1",
             "paraopt-bound --eigenvalues sigma.txt --gamma 1 --horizon 1 --intervals 3 --per-mode",
             "paraopt-bound --problem heat | paraopt-radius --input -",
             "paraopt-radius --problem advection-diffusion --grid 3",
             "paraopt-radius --sigma-hat 1 --gamma-hat 1 --intervals 4 --spectrum",
             "paraopt-precond --sigma-hat 1 --gamma-hat 1 --intervals 4 --alpha -1,0.6+0.8i",
         }) {
        for (const char* format : {"csv", "json", "jsonl", "table", "gnuplot"}) {
            const Outcome outcome = shell.run(command + " --format " + format + " | paraopt-check --rtol 0 -");
            INFO(command, outcome.out);
            CHECK(outcome.status == 0);
            CHECK_MENTIONS(outcome.err, "0 of ");
        }
    }
}

TEST_CASE("a moved value is reported with its line, inputs, old and new") {
    const Shell shell;
    shell.write("a&b.csv", "sigma_hat,gamma_hat,rho_star,status\n\n1,0.5,0.2898361,ok\n");
    const Outcome outcome = shell.run("paraopt-check 'a&b.csv' --junit report.xml");
    CHECK(outcome.status == 1);
    CHECK_MENTIONS(outcome.out, "a&b.csv: line 3: rho_star: old 0.2898361, new 0.28983610138");
    CHECK_MENTIONS(outcome.out, "sigma_hat=1 gamma_hat=0.5");
    CHECK(
        shell.output(
            R"(python3 -c 'import xml.etree.ElementTree as t; print(t.parse("report.xml").find(".//failure/..").get("name"))')") ==
        "a&b.csv\n");
    CHECK(shell.run("paraopt-check --rtol 1e-7 'a&b.csv'").status == 0);
    CHECK(shell.run("paraopt-check --atol 1e-7 'a&b.csv'").status == 0);
    CHECK(shell.run("sed s/ok/extended/ 'a&b.csv' | paraopt-check --rtol 1 -").status == 1);
    CHECK_MENTIONS(shell.output("sed s/0.2898361// 'a&b.csv' | paraopt-check --rtol 1 -"),
                   "note: rho_star: old (empty)");
    CHECK(shell.run("printf 'sigma_hat,gamma_hat,x_star\\n1,1,0.5\\n' | paraopt-check --rtol 1").status == 1);
}

TEST_CASE("a saved value of a run is reproduced or reported, also if the run fails") {
    const Shell shell;
    for (const std::string table :
         {"problem,objective,horizon,intervals,gamma,status,y_final_norm\nlotka-volterra,terminal,20,4,5,converged,"
          "12345\n",
          "problem,max_iterations,y_final_norm,cost\nheat,1,12345,678\n",
          "problem,max_iterations,status,iterations,y_final_norm\nheat,1,iteration-limit,1,12345\n",
          "problem,max_iterations,status,y_final_norm,cost\nlotka-volterra,1,iteration-limit,12345,\n",
          "problem,tol,status,iterations,y_final_norm\nheat,1e6,converged,1,12345\n"}) {
        shell.write("runs.csv", table);
        const Outcome outcome = shell.run("paraopt-check runs.csv");
        INFO(table);
        CHECK(outcome.status == 1);
        CHECK_MENTIONS(outcome.out, "y_final_norm: old 12345");
    }
    const Outcome failed =
        shell.run("paraopt-solve --max-iterations 1 -o failed.csv || paraopt-check --strict failed.csv");
    CHECK(failed.status == 0);
    CHECK_MENTIONS(failed.err, "not compared: gmres_iterations, residual");
}

TEST_CASE("--strict takes a value in a cell that was empty for a move") {
    const Shell shell;
    shell.write("gap.csv", "sigma_hat,gamma_hat,rho_star\n1,0.5,\n");
    CHECK(shell.run("paraopt-check gap.csv").status == 0);
    CHECK(shell.run("paraopt-check --strict gap.csv").status == 1);
}

TEST_CASE("--update changes the moved values and no other byte") {
    const Shell shell;
    const auto sheet = [](const std::string& phi) {
        return io::encode("Baseline é\r\nPropagator;Sigma hat;Gamma hat;phi\r\n# note\r\nie;1,0;2;" + phi + "\r\n",
                          {"UTF-16LE", true});
    };
    const auto json = [](const std::string& phi) {
        return "[ {\"phi\" : " + phi + ",\n \"propagator\": \"ie\", \"sigma_hat\": 1.0, \"gamma_hat\": 2} ]\n";
    };
    shell.write("sheet.csv", sheet("\"0,4\""));
    shell.write("rows.json", json("null"));
    shell.output("paraopt-check --update sheet.csv rows.json; paraopt-check sheet.csv rows.json");
    CHECK(shell.read("sheet.csv") == sheet("0,5"));
    CHECK(shell.read("rows.json") == json("0.5"));
}

TEST_CASE("a table with nothing to check is an error") {
    const Shell shell;
    shell.check_refused("printf 'sigma_hat,gamma_hat\\n1,2\\n' | paraopt-check -", "nothing to check");
    shell.check_refused("echo sigma_hat,gamma_hat,rho_star | paraopt-check -", "nothing to check");
    shell.check_refused("echo '[]' | paraopt-check -", "nothing to check");
    shell.check_refused("printf 'rho_star\\n0.5\\n' | paraopt-check -", "--sigma-hat");
    shell.check_refused("paraopt-check", "FILE");
}

}  // namespace paraopt::testing
