#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string stiff_range = "paraopt-design --sigma-hat-range 1e-3:1e3 --gamma-hat 1 ";

}  // namespace

TEST_CASE("five implicit-Euler steps are the least that reach 0.1") {
    const auto row = Shell().row(stiff_range + "--target-rho 0.1 --candidates ie");
    CHECK(row.at("coarse") == "ie:5");
    CHECK_CLOSE(row.number("rho_star"), 0.0904723, 1e-6);
    CHECK(row.at("iterations") == "6");
    CHECK(row.at("speedup").empty());
}

TEST_CASE("each candidate has the least steps that meet the target, cheapest first") {
    const Shell shell;
    const auto rows = shell.table(
        stiff_range + "--objective terminal --target-rho 0.1 --candidates gauss2,ie,trap,radau2,lobatto3c2");
    CHECK(std::ranges::is_sorted(rows, {}, [](const TextRow& row) { return row.number("cost"); }));
    for (const auto& row : rows) {
        const auto fewer =
            shell.table("paraopt-bound --sigma-hat-range 1e-3:1e3 --gamma-hat 1 --objective terminal --coarse " +
                        row.at("candidate") + ":1.." + row.at("coarse").substr(row.at("candidate").size() + 1));
        CHECK(fewer.back().at("rho_star") == row.at("rho_star"));
        CHECK(std::ranges::count_if(fewer, [](const TextRow& other) { return other.number("rho_star") <= 0.1; }) == 1);
    }
}

TEST_CASE("steps are tried in turn, as the bound need not fall with them") {
    // Against three fine steps the bound falls to 0 at three coarse ones, and then rises again.
    const Shell shell;
    CHECK(shell.row(stiff_range + "--fine ie:3 --target-rho 1e-3 --candidates ie").at("coarse") == "ie:3");
    const auto unmet = shell.run(stiff_range + "--fine ie:3 --target-rho 1e-3 --candidates theta=0.9 --max-steps 30");
    const auto best = shell.row(
        "paraopt-bound --sigma-hat-range 1e-3:1e3 --gamma-hat 1 --fine ie:3 --coarse theta=0.9:1..30 --reduce min");
    CHECK(unmet.status == 1);
    CHECK(best.at("coarse") != "theta=0.9:30");
    CHECK(parse_table(unmet.out).at(0).at("coarse") == best.at("coarse"));
}

TEST_CASE("θ is optimised, and a method with no bound is judged by its radius") {
    const Shell shell;
    const auto free = shell.row(stiff_range + "--target-rho 0.5 --candidates theta");
    for (const char* theta : {"0.7", "0.8", "0.85", "0.9", "1"}) {
        const auto fixed =
            shell.row(std::string("paraopt-bound --sigma-hat-range 1e-3:1e3 --gamma-hat 1 --coarse theta=") + theta);
        CHECK(free.number("rho_star") <= fixed.number("rho_star"));
    }
    CHECK(shell.row(stiff_range + "--target-rho 0.1 --candidates sdirk2").at("judged_by") == "bound");
    const std::string turning =
        "paraopt-design --objective terminal --eigenvalues <(echo 1+2i) --gamma 1 --interval-length 1 --target-rho 0.1 "
        "--candidates ie";
    CHECK(shell.run(turning).status == 1);
    CHECK(shell.row(turning + " --intervals 20").at("judged_by") == "exact-radius");
    shell.output(stiff_range + "--target-rho 0.1 --intervals 20 | paraopt-check -");
    shell.check_refused(stiff_range + "--target-rho 0.1 --candidates exact", "--candidates");
}

TEST_CASE("the predicted iterations are those of the solver, and the speed-up follows the model") {
    const Shell shell;
    const std::string problem = " --problem heat --intervals 40 --fine ie:50 --tol 1e-10 ";
    const std::string coarse = shell.row("paraopt-design --target-rho 0.15 --candidates ie" + problem).at("coarse");
    const auto run = shell.row("paraopt-solve --initial random --history h.csv --coarse " + coarse + problem);
    const auto row = shell.row(
        "paraopt-design --target-rho 0.15 --candidates ie --step-cost 2 --gmres-per-iteration 4 --precond-cost 1 "
        "--initial-residual " +
        parse_table(shell.read("h.csv")).at(0).at("residual") + problem);
    const double k = row.number("iterations");
    CHECK(run.number("iterations") <= k);
    CHECK(run.number("iterations") >= k - 2);
    CHECK_CLOSE(row.number("speedup"), 40 * 50 / ((k + 1) * 50 + k * 4 * 2 * row.number("cost")), 1e-14);
}

TEST_CASE("the default costs are the measured ones, and a speed-up that was saved with others still passes") {
    const Shell shell;
    const std::string design = stiff_range + "--target-rho 0.1 --candidates ie:5 --fine-cost 100 --intervals 50";
    CHECK_CLOSE(shell.row(design).number("speedup"), 50 * 100 / (7 * 100 + 6 * 4 * (1 + 3) * 5.0), 1e-14);
    const std::string inputs = " --columns sigma_hat_range,gamma_hat,target_rho,candidate,fine_cost,intervals,speedup";
    CHECK(shell.run(design + inputs + " --gmres-per-iteration 3 --precond-cost 1 | paraopt-check").status == 0);
    CHECK(shell.run(design + inputs + " --gmres-per-iteration 3 --precond-cost 2 | paraopt-check").status == 1);
}

}  // namespace paraopt::testing
