#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

/// A shell that has the sample system as plant.mat, and the other samples in samples/.
struct PlantShell : Shell {
    PlantShell() {
        output("cp -r '" + source_path("tests/io/samples/binary") + "' samples; cp samples/scipy_v7.mat plant.mat");
    }
};

const std::string steer = "paraopt-solve --y-init 1 --y-desired 0.5 --gamma 100 --rtol 1e-10 --accelerate krylov ";

}  // namespace

TEST_CASE("a system is its matrices, however they are given") {
    const PlantShell shell;
    shell.write("K.csv", "4,-1,0,0\n-2,5,-1,0\n0,0,6,-3\n-1,0,-2,7\n");
    shell.write("C.txt", "0 1 0 1\n");
    shell.write("runs.csv", "system,source\nsamples/v73.mat,0\n");
    const TextRow expected = shell.row(steer + "--system plant.mat");
    for (const std::string flags :
         {"--system samples/system.npz", "--system <(gzip < plant.mat)", "--input runs.csv",
          "--matrix K.csv --mass plant.mat:E --control samples/octave.txt:B --observation C.txt"}) {
        const TextRow row = shell.row(steer + flags);
        for (const char* column : {"cost", "control_max_norm", "y_final_norm"})
            CHECK_CLOSE(row.number(column), expected.number(column), 1e-9);
    }
    CHECK(shell.row(steer + "--system plant.mat | paraopt-solve --input -").at("cost") == expected.at("cost"));
}

TEST_CASE("a number is a constant vector, unless a file has that name") {
    const Shell shell;
    const std::string command = "paraopt-solve --sigma 2 --gamma 1e30 --fine exact --rtol 1e-12 --y-init -3 --source 5";
    const auto final_state = [](double source) { return std::abs(source / 2 - (3 + source / 2) * std::exp(-4.0)); };
    CHECK_CLOSE(shell.row(command).number("y_final_norm"), final_state(5), 1e-9);
    shell.write("5", "7\n");
    CHECK_CLOSE(shell.row(command).number("y_final_norm"), final_state(7), 1e-9);
    CHECK(shell.row("paraopt-bound --eigenvalues 3 --gamma 1 --interval-length 2").number("sigma_hat") == 6);
}

TEST_CASE("the signals are the controls and the outputs of the solution") {
    const PlantShell shell;
    const TextRow summary = shell.row(steer + "--system plant.mat --intervals 4 --signals u.csv --solution s.csv");
    const TextTable signals = parse_table(shell.read("u.csv"));
    const TextTable solution = parse_table(shell.read("s.csv"));
    CHECK(shell.read("u.csv").starts_with("t,u0,u1,y0\n"));
    REQUIRE(signals.size() == 5);
    double largest = 0;
    for (std::size_t n = 0; n < signals.size(); ++n) {
        const auto value = [&](std::size_t component, const char* column) {
            return solution[4 * n + component].number(column);
        };
        CHECK(solution[4 * n].at("u") == "");
        CHECK(signals[n].number("t") == value(0, "t"));
        CHECK_CLOSE(signals[n].number("u0"), -(value(0, "lambda") + value(3, "lambda")) / 100, 1e-12);
        CHECK_CLOSE(signals[n].number("u1"), -200 * value(2, "lambda") / 100, 1e-12);
        CHECK_CLOSE(signals[n].number("y0"), value(1, "y") + value(3, "y"), 1e-12);
        largest = std::max(largest, std::hypot(signals[n].number("u0"), signals[n].number("u1")));
    }
    CHECK_CLOSE(summary.number("control_max_norm"), largest, 1e-12);
    CHECK(shell.table(steer + "--system plant.mat --intervals 4 --every-step --signals -").size() == 41);
}

TEST_CASE("signals are drawn unasked, with a column of panels for each run") {
    const Shell shell;
    const std::string script = shell.output(
        "paraopt-solve --problem boundary-heat --gamma 0.1,1 --signals - | tee u.csv | paraopt-plot --script -o u.png");
    for (const char* part : {"layout 2,2", "ylabel \"controls\"", "ylabel \"outputs\"", "\"u3\"", "\"y2\""})
        CHECK_MENTIONS(script, part);
    CHECK(shell.output("paraopt-plot u.csv -o u.png; cat u.png").starts_with("\x89PNG"));
}

TEST_CASE("a failed plain run suggests the Krylov iteration, which then converges") {
    const Shell shell;
    const std::string command =
        "paraopt-solve --sigma 9.721 --objective terminal --gamma 0.01 --horizon 10 --coarse ie-fdto --fine exact";
    CHECK_MENTIONS(shell.run(command).err, "try --accelerate krylov");
    CHECK(shell.row(command + " --accelerate krylov").at("status") == "converged");
}

TEST_CASE("a system that is not what its author meant gets a message") {
    const PlantShell shell;
    CHECK_MENTIONS(shell.run(steer + "--matrix plant.mat:A").err, "K looks like a stable A, with the wrong sign");
    CHECK(shell.run(steer + "--system plant.mat").err == "");
    shell.check_refused(steer + "--system plant.mat --control plant.mat:C",
                        "as K is 4x4, got 1x4; its transpose would fit");
    shell.check_refused("paraopt-solve --system plant.mat --y-init 1 --y-desired samples/by_rows.npy",
                        "as C is 1x4, got 4x4");
    shell.check_refused(steer + "--system plant.mat --matrix plant.mat:A", "not both");
    shell.check_refused(steer + "--matrix absent.mat:A", "absent.mat: cannot open");
    shell.check_refused("cp samples/octave.txt o.txt; " + steer + "--system plant.mat --mass o.txt:E --signals o.txt",
                        "a file of their own");
    shell.check_refused("paraopt-solve --grid 4,5 --signals u.csv -o rows.csv", "one table cannot hold them");
}

TEST_CASE("the analysis takes a system with no B or C, and loads matio only for a .mat file") {
    const PlantShell shell;
    shell.write("s.txt", "# name: A\n# type: scalar\n-6\n# name: E\n# type: scalar\n2\n");
    const std::string bound = "paraopt-bound --gamma 1 --interval-length 1 ";
    CHECK_CLOSE(shell.row(bound + "--system s.txt | tee saved.csv").number("sigma"), 3, 1e-12);
    shell.output("paraopt-check saved.csv");
    shell.check_refused(bound + "--system plant.mat --objective terminal", "paraopt-radius");
    CHECK(shell.row("printf 'system,sigma_hat,gamma_hat\\nrail,1,1\\n' | paraopt-bound --input -").at("system") ==
          "rail");
    CHECK(!mentions(shell.run("LD_DEBUG=files " + bound + "--system s.txt").err, "matio"));
    CHECK_MENTIONS(shell.run("LD_DEBUG=files " + bound + "--matrix plant.mat:E").err, "matio");
}

}  // namespace paraopt::testing
