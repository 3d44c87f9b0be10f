#include <unistd.h>

#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string two_rows = "paraopt-bound --sigma-hat 1,2 --gamma-hat 0.5 ";
const std::string stale_table = "printf 'propagator,sigma_hat,gamma_hat,phi\\nie,1,2,0.4\\n' > ";

}  // namespace

TEST_CASE("a file holds what its name says") {
    const Shell shell;
    shell.output(two_rows + "-o x.csv.gz; " + two_rows + "-o x.tsv; " + two_rows + "-o x.json.gz; paraopt-check x.*");
    CHECK(shell.output("zcat x.csv.gz") == shell.output(two_rows));
    CHECK(shell.output("tr '\\t' , < x.tsv") == shell.output(two_rows));
    CHECK(shell.output("zcat x.json.gz | jq length") == "2\n");
    shell.output(
        "paraopt-solve --history h.tsv.gz; paraopt-radius --sigma-hat 1 --gamma-hat 1 --intervals 2 --export-matrix "
        "S.mtx.gz");
    CHECK(shell.output("zcat h.tsv.gz").starts_with("iteration\tresidual\t"));
    CHECK(shell.output("zcat S.mtx.gz").starts_with("%%MatrixMarket"));
    shell.check_refused(two_rows + "-o x.png", "paraopt-plot");
    shell.check_refused("paraopt-solve --history h.svg", "paraopt-plot");
    shell.check_refused(two_rows + "-o x.xlsx", "cannot write .xlsx");
}

TEST_CASE("a row of one empty cell is not a blank line") {
    const Shell shell;
    CHECK(shell.output(two_rows + "--columns x_star") == "x_star\n\"\"\n\"\"\n");
    CHECK(shell.output(two_rows + "--columns x_star --reduce max") == "x_star\n\"\"\n");
    CHECK(shell.output(two_rows + "--columns x_star --no-header") == "\n\n");
    CHECK(shell.table(two_rows + "--columns x_star").size() == 2);
}

TEST_CASE("a closed standard stream is never a file's") {
    const Shell shell;
    shell.output(two_rows + "--coarse sdirk2,ie --reduce max -o quiet.csv 2>&-");
    CHECK(shell.read("quiet.csv") == shell.output(two_rows + "--coarse sdirk2,ie --reduce max"));
    shell.check_refused("paraopt-solve --history h.csv >&-", "standard output: cannot write");
    CHECK(shell.output("ls -A") == "data\nquiet.csv\ntools\n");
}

TEST_CASE("no output replaces another, or an input") {
    const Shell shell;
    shell.output("echo 1 > one.txt; ln -s s.csv link.csv; " + two_rows + "-o t.csv");
    for (const std::string& command : std::vector<std::string>{
             "paraopt-solve -o s.csv --history ./s.csv", "paraopt-solve --solution link.csv --history s.csv",
             "paraopt-solve --history out.csv > out.csv", "paraopt-solve --history - --solution -",
             "paraopt-solve --matrix one.txt --y-init one.txt --y-desired one.txt --solution one.txt",
             "paraopt-radius --input t.csv --intervals 2 --export-matrix t.csv", "paraopt-check t.csv --junit ./t.csv"})
        shell.check_refused(command, "a file of their own");
    CHECK(shell.read("one.txt") == "1\n");
    CHECK(shell.table("paraopt-radius --input t.csv --intervals 2 -o t.csv; cat t.csv").at(1).contains("rho"));
}

TEST_CASE("a file that is replaced keeps its links, permissions and owner") {
    const Shell shell;
    shell.output("mkdir sub; ln -s sub/new.csv dangling.csv; " + two_rows + "-o dangling.csv; test -L dangling.csv");
    CHECK(shell.read("sub/new.csv") == shell.output(two_rows));
    shell.output(stale_table +
                 "a.csv; ln a.csv b.csv; chmod 640 a.csv; paraopt-check --update a.csv; paraopt-check b.csv");
    CHECK(shell.output("stat -c '%a %h' a.csv") == "640 2\n");
    CHECK(shell.output(two_rows + "--columns sigma_hat -o a.csv; cat b.csv") == "sigma_hat\n1\n2\n");
    CHECK(shell.output(two_rows + "-o a.csv; cat b.csv") == shell.output(two_rows));
    if (geteuid() != 0) return;  // only root can give a file away
    CHECK(shell.output(stale_table + "c.csv; chown 123:456 c.csv; paraopt-check --update c.csv >&2; " + two_rows +
                       "-o c.csv; stat -c %u:%g c.csv") == "123:456\n");
}

TEST_CASE("--update keeps each line's encoding") {
    const Shell shell;
    const auto table = [](const std::string& phi) {
        return "note,propagator,sigma_hat,gamma_hat,phi\nσ café,ie,1,2," + phi + "\ncaf\xE9,ie,1,2," + phi + "\n";
    };
    shell.write("mixed.csv", table("0.4"));
    shell.output("paraopt-check --update mixed.csv");
    CHECK(shell.read("mixed.csv") == table("0.5"));
}

TEST_CASE("a solution can go down a pipe, and a closed pipe costs no other file") {
    const Shell shell;
    const Outcome outcome = shell.run("paraopt-solve --grid 40 --solution - | head -n 1");
    CHECK(outcome.status == 0);
    CHECK(outcome.out == "t,component,y,lambda,u\n");
    CHECK(outcome.err == "");
    CHECK(shell.table("paraopt-solve --grid 2 --solution -").size() == 44);
    shell.output("paraopt-solve --grid 40 --solution - -o s.csv --history h.csv | head -n 1");
    CHECK(parse_table(shell.read("s.csv")).at(0).whole("iterations") + 1 ==
          std::ssize(parse_table(shell.read("h.csv"))));
    CHECK(shell.run("paraopt-solve --grid 40 --max-iterations 1 --solution - | head -n 1").status == 1);
}

}  // namespace paraopt::testing
