#include "cli/run_tool.hpp"

#include "cli/output_options.hpp"
#include "cli/process.hpp"
#include "cli/text_sink.hpp"
#include "paraopt/detail/format.hpp"
#include "rows/output_paths.hpp"
#include "rows/row_loop.hpp"

namespace paraopt::cli {
namespace {

ExitStatus verdict(const Tally& tally, const OutputOptions& options, const std::string& main) {
    const std::string gaps = formatted("{} does not exist in {} of {} rows", main, tally.missing, tally.rows);
    if (options.require_below) {
        const bool empty = tally.rows == 0 && options.shard.count == 1;
        if (empty || tally.missing > 0 || !(tally.highest < *options.require_below)) {
            report(formatted("--require-below {}: {}", *options.require_below,
                             empty               ? "there are no rows"
                             : tally.missing > 0 ? gaps
                                                 : formatted("{} reaches {}", main, tally.highest)));
            return answer_is_no;
        }
    }
    if (options.reduce != Reduce::none && tally.missing > 0) warn(gaps + ", which --reduce passed over");
    return tally.answer_is_no ? answer_is_no : success;
}

/// The rows may replace the table that they came from, but no output may replace anything else.
void check_paths(const Tool& tool, const Request& request, const Plan& plan) {
    const Arguments& arguments = request.arguments;
    std::vector<NamedPath> outputs = output_files(tool, request);
    if (arguments.has("input")) check_distinct(outputs, {{"--input", arguments.text("input")}});
    if (!plan.hides_rows)
        outputs.push_back({arguments.has("output") ? "-o" : "the rows", arguments.text("output", "-")});
    std::ranges::for_each(outputs, check_ending);
    check_distinct(outputs, input_files(tool, request));
}

bool has_parameter_flag(const Tool& tool, const Arguments& arguments) {
    return std::ranges::any_of(tool.parameters,
                               [&](const Parameter& parameter) { return arguments.has(parameter.name); });
}

RowLoop plan_loop(const Tool& tool, const Request& request, io::TableReader* table) {
    try {
        return {tool, request, table};
    } catch (const MissingParameter& error) {
        if (table != nullptr || !is_input_redirected()) throw;
        fail("{}; to read the cases from a pipe, add --input -", error.what());
    }
}

}  // namespace

Command full_command(const Tool& tool) {
    Command command = tool.command;
    command.options.clear();
    for (const Parameter& parameter : tool.parameters) command.options.push_back(parameter.option());
    std::ranges::copy(tool.command.options, std::back_inserter(command.options));
    std::ranges::move(OutputOptions::declarations(), std::back_inserter(command.options));
    return command;
}

ExitStatus run_rows(const Tool& tool, const Arguments& arguments, std::optional<std::string> table_text) {
    const OutputOptions options(arguments);
    const std::string path = arguments.text("input");
    const Session session = console_session().beside(path);
    Request request = {session, arguments, {}, options.columns, options.threads};
    std::optional<io::TableReader> table;
    if (arguments.has("input")) {
        table.emplace(
            session.with_warnings(table_text ? io::TextSource(path, std::move(*table_text)) : io::TextSource(path)),
            tool.known_columns());
        request.table_columns = table->columns();
    }
    RowLoop loop = plan_loop(tool, request, table ? &*table : nullptr);
    const Plan& plan = loop.plan();
    if (!plan.is_silent_rank) check_paths(tool, request, plan);
    io::TableWriter writer(plan.hides_rows || plan.is_silent_rank ? "/dev/null" : options.path,
                           {options.format, loop.columns()}, options.ends());
    // The exit status or another file may depend on all rows.
    TextSink sink(writer, options.require_below || plan.outlives_pipe);
    const Tally tally = loop.run(sink, options.reduce, options.shard);
    sink.finish();
    if (!table && !has_parameter_flag(tool, arguments) && !plan.inputs.empty() && is_input_waiting())
        warn("standard input was not read; to take the cases from it, add --input -");
    return verdict(tally, options, plan.main);
}

int run_tool(const Tool& tool, int argc, const char* const* argv) {
    return run_command(full_command(tool), argc, argv,
                       [&](const Arguments& arguments) { return run_rows(tool, arguments); });
}

}  // namespace paraopt::cli
