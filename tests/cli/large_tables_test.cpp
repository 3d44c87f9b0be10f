#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

/// 12,000 rows of six scenarios in no order, with a label, and some with no bound.
const std::string mixed_table =
    "paraopt-bound --objective tracking,terminal --coarse ie:2,ee,sdirk2 --sigma-hat log:1e-3:1e3:50 --gamma-hat "
    "log:1e-3:1e3:40 -o sorted.csv\n"
    "awk -F, -v OFS=, 'NR == 1 { print 0, \"label\", $0; next } { print NR * 7919 % 12007, \"row \" NR, $0 }' "
    "sorted.csv |"
    " sort -t, -n -k1,1 | cut -d, -f2- > mixed.csv\n";

}  // namespace

TEST_CASE("a large table gives the same rows whether it is scanned or taken row by row") {
    const Shell shell;
    shell.output(mixed_table);
    const std::string columns = " --columns label,objective,coarse,sigma_hat,gamma_hat,rho_star,x_star,status";
    // An extra column is computed row by row.
    const std::string by_rows =
        shell.output("paraopt-bound --input mixed.csv" + columns + ",phi_fine | sed 's/,[^,]*$//'");
    CHECK(shell.output("paraopt-bound --input mixed.csv" + columns) == by_rows);
    CHECK(shell.output("for i in 1 2 3; do paraopt-bound --input mixed.csv --shard $i/3" + columns +
                       "; done | awk 'NR == 1 || !/^label/'") == by_rows);
    CHECK(shell.row("paraopt-bound --input mixed.csv --reduce min").at("rho_star") ==
          shell.row("paraopt-bound --input sorted.csv --reduce min --columns rho_star,phi_fine").at("rho_star"));
    shell.output(
        "paraopt-bound --sigma log:1:1e3:70 --gamma log:1e-3:1:70 --horizon 2 --intervals 8,9 -o physical.csv");
    CHECK(shell.output("paraopt-bound --input physical.csv") == shell.read("physical.csv"));
}

TEST_CASE("in a large table, the one moved value and the one bad cell are found on their lines") {
    const Shell shell;
    shell.output(
        "paraopt-bound --sigma-hat log:1e-3:1e3:100 --gamma-hat log:1e-3:1e3:100 -o good.csv; paraopt-check good.csv");
    const auto changed = [](const std::string& action) {
        return "awk -F, -v OFS=, -v CONVFMT=%.17g 'NR == 9000 { " + action + " } 1' good.csv > bad.csv; ";
    };
    const Outcome moved = shell.run(changed("$6 *= 1 + 1e-8") + "paraopt-check bad.csv");
    CHECK(moved.status == 1);
    CHECK_MENTIONS(moved.out, "line 9000: rho_star");
    CHECK_MENTIONS(moved.err, "1 of 30000 values moved");
    shell.output("paraopt-check --update bad.csv; cmp good.csv bad.csv");
    CHECK(shell.run(changed("$8 = \"extended\"") + "paraopt-check bad.csv").status == 1);
    shell.check_refused(changed("$5 = -1") + "paraopt-bound --input bad.csv -o out.csv", "line 9000, column gamma_hat");
    shell.check_refused(changed("$6 = \"x\"") + "paraopt-check bad.csv", "line 9000, column rho_star");
}

TEST_CASE("a picture with more points than pixels is thinned, and keeps its peak") {
    const Shell shell;
    shell.output(
        "awk 'BEGIN { print \"sigma,gamma,phi\"; for (i = 0; i < 700 * 500; i++) print int(i / 500) \",\" i % 500 "
        "\",\" "
        "(i == 123456 ? 7.25 : 1) }' > map.csv\n"
        "awk 'BEGIN { print \"sigma,phi\"; for (i = 0; i < 50000; i++) print i \",\" (i == 12345 ? 7.25 : i % 2) }' > "
        "line.csv");
    for (const auto& [file, most_lines] : {std::pair("map.csv", 301'000), std::pair("line.csv", 17'000)}) {
        const std::string script = shell.output(std::string("paraopt-plot --script -o p.png ") + file);
        CHECK(mentions(script, " 7.25\n"));
        CHECK(std::ranges::count(script, '\n') < most_lines);
    }
}

}  // namespace paraopt::testing
