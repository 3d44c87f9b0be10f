#include <csignal>

#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("nested thread counts do not change a run") {
    const Shell shell;
    const std::string run = " paraopt-solve --grid 33 --intervals 32 --columns residual";
    CHECK(shell.output("OMP_NUM_THREADS=2,1" + run) == shell.output(run));
    CHECK(shell.output("OMP_NUM_THREADS=3,2" + run) == shell.output(run));
}

TEST_CASE("a signal ends a run at any stage, and leaves no file") {
    const Shell shell;
    // The ordering of K takes up most of these times.
    for (const char* moment : {"0.1", "0.2", "0.3", "0.45"}) {
        CHECK(shell
                  .run(std::string("timeout --preserve-status ") + moment +
                       " paraopt-solve --grid 400 --intervals 2 -o o.csv")
                  .status == 128 + SIGTERM);
    }
    CHECK(shell.run("timeout --preserve-status -s USR1 0.2 paraopt-solve --grid 400 -o o.csv").status == 128 + SIGUSR1);
    CHECK(shell.output("ls -A") == "data\ntools\n");
}

TEST_CASE("threads that cannot be started are an error, not the answer no") {
    const Shell shell;
    const std::string limit = "ulimit -s 8192 -v 1000000; ";
    for (const char* command : {"paraopt-solve --grid 64", "paraopt-bound --sigma-hat log:1:9:1e5 --gamma-hat 1,2",
                                "paraopt-design --sigma-hat 1 --gamma-hat 1 --target-rho 0.1"})
        shell.check_refused(limit + command + " --threads 1000 -o o.csv", "cannot start 1000 threads");
    CHECK(shell.run(limit + "OMP_STACKSIZE=1G paraopt-solve --grid 64 --threads 4 -o o.csv").status > 1);
    CHECK(shell.output("ls -A") == "data\ntools\n");
}

TEST_CASE("small work starts no thread") {
    const Shell shell;
    const std::string no_room = "ulimit -s 8192 -v 1000000; export OMP_STACKSIZE=1G; ";
    CHECK(shell.row(no_room + "paraopt-solve --sigma 1 --threads 4").at("status") == "converged");
    CHECK(shell.row(no_room + "paraopt-solve --problem boundary-heat --grid 3 --fast --coarse ie --threads 4")
              .number("rho") > 0);
    CHECK(shell.row(no_room + "paraopt-solve --problem boundary-heat --grid 3 --fast --threads 4").at("status") ==
          "converged");
}

}  // namespace paraopt::testing
