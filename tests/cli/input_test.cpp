#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string in_samples = "cd '" + source_path("tests/io/samples") + "'; ";
const std::string modes_of =
    in_samples + "paraopt-bound --gamma 1 --interval-length 1 --per-mode --columns sigma,sigma_imag --no-header ";

/// Requires success, and one warning that mentions `part`.
std::string output_with_warning(const Shell& shell, const std::string& script, const std::string& part) {
    const Outcome outcome = shell.run(script);
    CHECK(outcome.status == 0);
    CHECK(std::ranges::count(outcome.err, '\n') == 1);
    CHECK_MENTIONS(outcome.err, "warning: ");
    CHECK_MENTIONS(outcome.err, part);
    return outcome.out;
}

}  // namespace

TEST_CASE("eigenvalues are found in what other programs write") {
    const Shell shell;
    for (const char* name : {"k_eigenvalue.csv", "multiplicity.csv", "r_write_table.txt", "series_split.json"}) {
        const Outcome outcome = shell.run(modes_of + "--eigenvalues " + name);
        CHECK(outcome.out == "10,0\n40,0\n90,0\n");
        CHECK(outcome.err == "");
    }
    for (const char* name : {"octave_complex.txt", "complex_eigs.mtx"})
        CHECK(shell.output(modes_of + "--eigenvalues " + name) == "2,1\n2,-1\n");
    CHECK(shell.output(modes_of + "--eigenvalues julia_complex.txt") == "2.5,1\n2.5,-1\n");
    CHECK(shell.output(modes_of + "--eigenvalues first_value_endash.txt") == "-5,0\n39.5,0\n");
    CHECK(shell.output(modes_of + "--eigenvalues octave_range.txt") == shell.output("seq -f %g,0 10 10 100"));
    CHECK(shell.output(modes_of + "--eigenvalues sorted_keys.json") == shell.output("seq -f %g,0 0 10"));
    output_with_warning(shell, modes_of + "--eigenvalues series_header0.csv", "series_header0.csv: line 1");
    shell.check_refused(modes_of + "--eigenvalues index_value.txt", "ambiguous");
    shell.check_refused(modes_of + "--eigenvalues first_value.txt", "line 2");
    shell.check_refused(modes_of + "--eigenvalues octave_two_vars.txt", "'e', 'g'");
}

TEST_CASE("a matrix is read, or its format is named") {
    const Shell shell;
    for (const char* name : {"triplets3.csv", "octave_sparse3.txt"})
        CHECK(shell.output(modes_of + "--matrix " + name) == "10,0\n20,0\n30,0\n");
    CHECK(output_with_warning(shell, modes_of + "--matrix triplets.txt", "2x2") ==
          shell.output(modes_of + "--matrix <(printf '2 -1\\n-1 2')"));
    shell.check_refused(modes_of + "--matrix array_by_rows.mtx", "look like rows");
    shell.check_refused(modes_of + "--matrix harwell_boeing.rsa", "Harwell-Boeing");
    shell.check_refused(modes_of + "--matrix petsc_matlab.m", "PETSc");
    shell.check_refused(modes_of + "--matrix huge_header.mtx", "20000000 rows with only 2 entries");
    shell.check_refused(modes_of + "--matrix <(tar cz triplets.txt)", "tar xf");
    shell.check_refused(modes_of + "--matrix <(bzip2 < triplets.txt)", "bunzip2");
    shell.check_refused(modes_of + "--matrix <(xz < triplets.txt)", "unxz");
}

TEST_CASE("pandas' index is the time of y_desired") {
    const Shell shell;
    const auto run = [&](const std::string& file) {
        return shell.output(
            in_samples +
            "paraopt-solve --matrix <(printf '2 -1\\n-1 3') --y-init <(echo 1 2) --columns y_final_norm --y-desired " +
            file);
    };
    CHECK(run("yd_pandas_t.csv") == run("<(printf '0 1 2\\n2 3 4')"));
    CHECK(run("yd_pandas_t.csv") == run("<(printf 'y1,Time (s),y0\\n2,0,1\\n4,2,3')"));
    CHECK(run("yd_pandas_unnamed.csv") == run("<(printf '0 1 2\\n0.5 2 2\\n2 3 4')"));
    CHECK(run("yd_pandas_unnamed.csv") != run("yd_pandas_t.csv"));
}

TEST_CASE("no row of a table vanishes, and no column is ignored in silence") {
    const Shell shell;
    CHECK(shell.run(in_samples + "paraopt-bound --input hash_label.csv --require-below 0.1").status == 1);
    output_with_warning(shell, in_samples + "paraopt-bound --input typo_column.csv",
                        "'corase' is not used; did you mean coarse?");
    CHECK(shell.row(in_samples + "paraopt-bound --input r_dots.csv").number("gamma_hat") == 1);
    CHECK(shell.table(in_samples + "paraopt-bound --input cases_index.json").at(1).number("sigma_hat") == 2);
    shell.check_refused(in_samples + "paraopt-bound --input trailing_comma.json", "comma");
    shell.write("t.csv", "sigma_hta,gamma_hat\n1,1\n");
    shell.check_refused("paraopt-bound --input t.csv", "t.csv: expected --sigma-hat");
    shell.check_refused("paraopt-bound --input t.csv", "did you mean sigma_hat?");
    CHECK_MENTIONS(shell.run(in_samples + "sed s/x_star/x_stra/ check_na.csv | paraopt-check").err,
                   "did you mean x_star?");
}

TEST_CASE("R's NA is a value that does not exist") {
    const Shell shell;
    shell.output(in_samples + "paraopt-check check_na.csv");
    CHECK_MENTIONS(shell.output(in_samples + "paraopt-plot plot_na_result.csv --script"), "0.01 0.42\n\n100 0.01\n");
}

TEST_CASE("a near miss on the command line gets a suggestion") {
    const Shell shell;
    const std::string bound = "paraopt-bound --gamma-hat 1 ";
    for (const char* flag : {"--sigma_hat 1", "--sigmahat 1", "sigma_hat=1", "--Sigma-Hat 1"})
        shell.check_refused("paraopt-bound " + std::string(flag), "did you mean --sigma-hat?");
    shell.check_refused(bound + "--sigma-hat 1 --obj terminal", "did you mean --objective?");
    shell.check_refused(bound + "--sigma-hat 1 --coarse ie:1,2,4", "did you mean ie:1,ie:2,ie:4?");
    shell.check_refused(bound + "--sigma-hat 1 --coarse radua3", "did you mean radau3?");
    shell.check_refused(bound + "--sigma-hat 1 --columns rho-star", "did you mean rho_star?");
    shell.check_refused(bound + "--sigma-hat 1 | paraopt-radius --intervals 5", "add --input -");
    shell.check_refused("touch t.csv; paraopt-bound t.csv", "after --input");
    CHECK(shell.output(bound + "--sigma-hat 1 -.2 -.5e0 --columns sigma_hat") == "sigma_hat\n1\n-0.2\n-0.5\n");
    CHECK_MENTIONS(shell.run(bound + "--sigma-hat 1 | paraopt-check").err, "0 of 3 values moved");
}

TEST_CASE("a huge request is answered or refused without doing all of it") {
    const Shell shell;
    const std::string design =
        "paraopt-design --target-rho 1e-30 --max-steps 1e12 --sigma-hat-range 1e-3:1e3 --gamma-hat 1 ";
    const std::string coarse = shell.row(design + "--candidates gauss2").at("coarse");
    const std::int64_t steps = std::stoll(coarse.substr(coarse.find(':') + 1));
    const auto rows = shell.table("paraopt-bound --sigma-hat-range 1e-3:1e3 --gamma-hat 1 --coarse gauss2:" +
                                  std::to_string(steps - 1) + "," + coarse);
    CHECK(rows.at(0).number("rho_star") > 1e-30);
    CHECK(rows.at(1).number("rho_star") <= 1e-30);
    CHECK(shell.row(design + "--candidates ie --fine ie:123457").at("coarse") == "ie:123457");
    CHECK(shell.run(design + "--candidates ie").status == 1);
    shell.check_refused("ulimit -v 4000000; paraopt-solve --grid 4000", "limited to 4.1 GB");
    // The slowest modes hardly depend on the grid.
    const std::string radius = "paraopt-radius --problem advection-diffusion --grid ";
    CHECK_CLOSE(shell.row(radius + "2000").number("rho"), shell.row(radius + "200").number("rho"), 1e-3);
}

}  // namespace paraopt::testing
