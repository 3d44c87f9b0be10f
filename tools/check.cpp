#include <filesystem>

#include "analyses/parameters.hpp"
#include "check/junit.hpp"
#include "check/recompute.hpp"
#include "check/update.hpp"
#include "cli/console.hpp"
#include "cli/output_options.hpp"
#include "cli/process.hpp"
#include "cli/run_command.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "rows/output_paths.hpp"

namespace paraopt::cli {
namespace {

Command check_command() {
    Command command = {
        "paraopt-check",
        "Recomputes the results in saved tables, and prints each value that moved. The exit status is 1 if any did.",
        {{"Save a baseline", "paraopt-bound --sigma-hat 0.1,1,10 --gamma-hat 1 -o baseline.csv"},
         {"Check it in CI", "paraopt-check --strict baseline.csv --junit report.xml"},
         {"Accept the new values", "paraopt-check --update baseline.csv"}},
        {{"rtol", "X", "a value has moved if |new - old| > atol + rtol |old| (default: 1e-9)"},
         {"atol", "X", "the absolute part of that test (default: 0)"},
         {"strict", "", "allow nothing for older releases, and count a value in a cell that was empty as moved"},
         {"junit", "FILE", "also write a JUnit XML report"},
         {"update", "", "write the new values into each table, and change nothing else in it"},
         threads_option()},
        "Each FILE is a table from an analysis tool or the solver, in CSV, JSON or JSON Lines; the default, or -, is "
        "standard "
        "input."};
    for (const Parameter& parameter :
         shared_parameters({"objective", "fine", "coarse", "gamma_hat", "terminal_weight_hat", "intervals"})) {
        Option option = parameter.option();
        option.group = "Inputs, for a table that lacks their column";
        option.is_list = false;
        if (parameter.kind == Kind::propagator) option.choices.clear();
        command.options.push_back(option);
    }
    return command;
}

/// The exit status is the answer, so a closed pipe must not end the check.
void print_move(const std::string& line) {
    try {
        beside_progress([&] { io::OutputFile().write(line); });
    } catch (const io::ClosedPipe&) {
        return;
    }
}

JunitCase check_table(const Session& shared, const std::string& path, const Arguments& arguments,
                      const CheckRules& rules) {
    constexpr std::size_t longest_details = 1'000'000;
    const bool update = arguments.has("update");
    JunitCase outcome = {path};
    std::vector<Move> moves;
    const Session session = shared.beside(path);
    io::TextSource source = session.with_warnings(io::TextSource(path));
    if (update && !std::filesystem::is_regular_file(path)) fail("--update: {} is not a regular file", source.name());
    const CheckSummary summary = recompute(session, std::move(source), arguments, rules, [&](const Move& move) {
        if (update) moves.push_back(move);
        if (move.kind == MoveKind::allowed) return;  // its row has a note
        const std::string line = formatted("{}: {}\n", path, move.describe());
        print_move(line);
        if (outcome.details.size() < longest_details) outcome.details += line;
    });
    const std::string counts = formatted(
        "{} of {} values moved in {} rows{}{}", summary.moves, summary.values, summary.rows,
        summary.gains > 0 ? formatted(", and {} are new", summary.gains) : "",
        summary.old_rows > 0 ? formatted("; {} rows pass only as those of an older release", summary.old_rows) : "");
    const bool rewrites = !moves.empty();
    if (summary.moves > 0 && !update) outcome.failure = counts;
    if (rewrites) update_table(path, std::move(moves), summary);
    const std::string passed_over =
        summary.not_compared.empty() ? "" : "; not compared: " + join(summary.not_compared, ", ");
    report(formatted("{}: {}{}{}", path, counts, passed_over, rewrites ? "; updated" : ""));
    return outcome;
}

ExitStatus check_tables(const Arguments& arguments) {
    if (arguments.operands.empty() && !is_input_redirected())
        fail("expected a table, as a FILE or through a pipe; see --help");
    const auto paths = arguments.operands.empty() ? std::vector<std::string>{"-"} : arguments.operands;
    if (arguments.has("junit")) {
        const NamedPath report_path = {"--junit", arguments.text("junit")};
        check_ending(report_path);
        for (const std::string& path : paths) check_distinct({report_path}, {{"the table", path}});
    }
    const Tolerance tolerance = {arguments.number("rtol").value_or(1e-9), arguments.number("atol").value_or(0)};
    if (tolerance.relative < 0 || tolerance.absolute < 0) fail("--rtol and --atol must not be negative");
    const Session session = console_session();
    std::vector<JunitCase> outcomes;
    ExitStatus status = success;
    for (const std::string& path : paths) {
        try {
            outcomes.push_back(check_table(session, path, arguments, {tolerance, arguments.has("strict")}));
            if (!outcomes.back().failure.empty()) status = std::max(status, answer_is_no);
        } catch (const Error& error) {
            report(error.what());
            outcomes.push_back({.name = path, .error = error.what()});
            status = bad_input;
        }
    }
    if (arguments.has("junit")) {
        io::OutputFile file(arguments.text("junit"), io::compression_for_path(arguments.text("junit")));
        file.write(junit_report(outcomes));
        file.commit();
    }
    return status;
}

}  // namespace
}  // namespace paraopt::cli

int main(int argc, char** argv) {
    return paraopt::cli::run_command(paraopt::cli::check_command(), argc, argv, paraopt::cli::check_tables);
}
