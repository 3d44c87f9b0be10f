// tests/compatibility/N holds what the tools of format version N wrote. Those files never change.

#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

const std::string version_1 = "cp -r '" + source_path("tests/compatibility/1") + "'/* .; ";

}  // namespace

TEST_CASE("the baselines of version 1 pass") {
    const Outcome outcome = Shell().run(version_1 +
                                        "./matrices.sh; paraopt-check prop.csv bound.json range.dat radius.jsonl "
                                        "spectrum.txt precond.csv design.csv enclosure.csv enclosure_no_mass.csv");
    INFO(outcome.out, outcome.err);
    CHECK(outcome.status == 0);
    CHECK(!mentions(outcome.err, "warning"));
}

TEST_CASE("the runs of version 1 repeat, with the old columns first and the same files") {
    const Shell shell;
    const std::string repeated = shell.output(version_1 + "paraopt-solve --input runs.csv");
    const std::string saved = shell.read("runs.csv");
    CHECK(repeated.starts_with(saved.substr(0, saved.find('\n'))));
    shell.output(
        "paraopt-solve --problem advection-diffusion --grid 3 --intervals 4 --objective tracking,terminal -o "
        "new_runs.csv "
        "--history new_history.csv --solution new_solution.csv");
    for (const std::string name : {"runs.csv", "history.csv", "solution.csv"}) {
        const TextTable before = parse_table(shell.read(name));
        const TextTable after = parse_table(shell.read("new_" + name));
        REQUIRE(before.size() == after.size());
        for (std::size_t i = 0; i < before.size(); ++i) {
            for (const auto& cell : before[i]) {
                const std::string& column = cell.first;
                const std::string& text = cell.second;
                INFO(name, " ", column, " ", text, " ", after[i].at(column));
                const double old = before[i].number(column);
                const bool is_close = std::abs(after[i].number(column) - old) <= 1e-7 * std::abs(old) + 1e-12;
                CHECK((column == "seconds" || after[i].at(column) == text || is_close));
            }
        }
        CHECK_MENTIONS(shell.output("paraopt-plot " + name), "+---");
    }
}

}  // namespace paraopt::testing
