#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string tuned_range = " --sigma-hat-range 1e-3:1e4 --gamma-hat 1 ";

}  // namespace

TEST_CASE("the search reaches the known optima, and reports the bound of the file that it saves") {
    const Shell shell;
    // Found by Nelder–Mead over all entries of the tableau, and given to three digits.
    for (const auto& [flags, stages, known] :
         {std::tuple("--objective tracking", "1", 0.2725), std::tuple("--objective tracking", "2", 0.03565),
          std::tuple("--objective terminal", "1", 0.1825), std::tuple("--objective terminal", "2", 0.02325),
          std::tuple("--objective tracking", "3", 0.00935)}) {
        const TextRow row =
            shell.row("paraopt-design --save-tableau t.json" + tuned_range + flags + " --optimise " + stages);
        CHECK(row.number("rho_star") < known);
        CHECK(row.number("condition") < 10);
        CHECK(row.at("coarse") == "rk=t.json:1");
        CHECK(row.at("tableau") + "\n" == shell.read("t.json"));
        CHECK(shell.row("paraopt-bound --coarse rk=t.json" + tuned_range + flags).at("rho_star") == row.at("rho_star"));
    }
}

TEST_CASE("for tracking, a huge γ̂ is no harder than a large one") {
    const auto rows = Shell().table("paraopt-design --optimise 2 --sigma-hat-range 1e-3:1e7 --gamma-hat 100,1e4");
    CHECK_CLOSE(rows.at(1).number("rho_star"), rows.at(0).number("rho_star"), 0.01);
}

TEST_CASE("the search repeats on any number of threads, and its table can be checked") {
    const Shell shell;
    const std::string search = "paraopt-design --optimise 2" + tuned_range;
    const Outcome first = shell.run(search + "--threads 1 | tee saved.csv");
    CHECK_MENTIONS(first.err, "tuned to");
    CHECK(shell.output(search + "--threads 3") == first.out);
    CHECK(shell.run("paraopt-check saved.csv").status == 0);
    CHECK(shell.run("sed s/,0.0355/,0.0255/ saved.csv | paraopt-check").status == 1);
    CHECK(shell.run(search + "--target-rho 0.01").status == 1);
}

TEST_CASE("a tableau for a spectrum, with σ = 0 or complex modes, takes the solver fewer iterations") {
    const Shell shell;
    for (const std::string problem : {" --problem heat --objective terminal", " --problem advection-diffusion"}) {
        const std::string flags = problem + " --grid 6 --intervals 20 --fine ie:30 ";
        const TextRow design = shell.row("paraopt-design --optimise 2 --save-tableau t.json" + flags);
        const auto runs = shell.table(
            "paraopt-solve --initial random --rtol 1e-10 --gmres-tol 1e-8 --coarse lobatto3c2,rk=t.json" + flags);
        CHECK(runs.at(1).number("rho") <= design.number("rho_star"));
        CHECK(runs.at(1).whole("iterations") < runs.at(0).whole("iterations"));
    }
}

TEST_CASE("a search that cannot be done says why, and leaves the file as it was") {
    const Shell shell;
    shell.write("t.json", "mine");
    const std::string save = "paraopt-design --save-tableau t.json -o rows.csv ";
    shell.check_refused(save + "--optimise 5" + tuned_range, "1 to 4 stages");
    shell.check_refused(save + "--target-rho 0.1" + tuned_range, "needs --optimise");
    shell.check_refused(save + "--optimise 1 --candidates ie" + tuned_range, "not both");
    shell.check_refused(save + "--optimise 1 --problem boundary-heat --objective terminal", "paraopt-radius");
    shell.check_refused(save + "--optimise 1 --problem advection-diffusion --objective terminal --fine ie:10",
                        "ie:10 has no bound");
    CHECK_MENTIONS(shell.run(save + "--optimise 1,2" + tuned_range).err, "not a sweep");
    CHECK(shell.read("t.json") == "mine");
}

}  // namespace paraopt::testing
