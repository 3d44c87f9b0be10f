#include "cli/row_loop.hpp"

#include "cli/console.hpp"
#include "cli/files.hpp"
#include "cli/ordered_loop.hpp"
#include "cli/output_options.hpp"
#include "cli/output_paths.hpp"
#include "cli/process.hpp"
#include "cli/row_maker.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

std::vector<std::string> output_columns(const Tool& tool, const Plan& plan, const CaseLayout& layout,
                                        const std::vector<std::string>& chosen) {
    std::vector<std::string> all = layout.names();
    all.insert(all.end(), plan.results.begin(), plan.results.end());
    for (const std::string& column : chosen) {
        if (std::ranges::count(chosen, column) > 1) fail("--columns: {} comes twice", excerpt(column));
        if (contains(all, column)) continue;
        if (contains(tool.own_columns, column)) fail("--columns: {} does not exist for these parameters", column);
        fail("--columns: unknown column {}; expected some of {}{}", excerpt(column), join(all, ", "),
             suggestion(column, all));
    }
    return chosen.empty() ? all : chosen;
}

/// What the threads of a run share.
struct RowRun {
    const OutputOptions& options;
    const RowMaker& maker;
    CaseStream& cases;
    io::TableWriter& writer;
    bool outlives_pipe;  ///< the exit status or another file depends on all rows
    Progress progress{cases.total()};
    Tally tally = {};
    bool pipe_closed = false;

    void write(const std::function<void()>& action) {
        try {
            if (!pipe_closed) beside_progress(action);
        } catch (const io::ClosedPipe&) {
            if (!outlives_pipe) throw;
            pipe_closed = true;
        }
    }
};

class RowWorker {
  public:
    explicit RowWorker(RowRun& run) : run_(run) {}

    bool fetch() {
        slice_ = run_.cases.take(run_.maker.grain()).value_or(Slice());
        return slice_.end > slice_.begin;
    }

    void work() {
        sheet_.text.clear();
        sheet_.tally = {};
        run_.maker.add(slice_, sheet_);
    }

    void deliver() {
        run_.write([&] { run_.writer.write_text(sheet_.text); });
        run_.tally.append(std::move(sheet_.tally), run_.options.reduce);
        run_.progress.advance(slice_.end - slice_.begin);
    }

  private:
    RowRun& run_;
    Slice slice_;
    RowMaker::Sheet sheet_;
};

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
void check_paths(const Tool& tool, const Arguments& arguments, const Plan& plan) {
    std::vector<NamedPath> inputs;
    for (const Parameter& parameter : tool.parameters) {
        if (parameter.kind != Kind::path || !arguments.has(parameter.name)) continue;
        for (const std::string& path : arguments.values.at(parameter.name))
            inputs.push_back({flag_name(parameter.name), locate_variable(path).path});
    }
    std::vector<NamedPath> outputs;
    for (const Option& option : tool.command.options) {
        if (option.is_output && arguments.has(option.name))
            outputs.push_back({flag_name(option.name), arguments.text(option.name)});
    }
    if (arguments.has("input")) check_distinct(outputs, {{"--input", arguments.text("input")}});
    if (!plan.hides_rows)
        outputs.push_back({arguments.has("output") ? "-o" : "the rows", arguments.text("output", "-")});
    std::ranges::for_each(outputs, check_ending);
    check_distinct(outputs, inputs);
}

bool has_parameter_flag(const Tool& tool, const Arguments& arguments) {
    return std::ranges::any_of(tool.parameters,
                               [&](const Parameter& parameter) { return arguments.has(parameter.name); });
}

/// The tool's plan and the layout of its cases. If a parameter is missing, the error says where else it may be.
std::pair<Plan, CaseLayout> plan_cases(const Tool& tool, const Request& request, const io::TableReader* table) {
    std::vector<std::string> notes = misspelt_columns(request.table_columns, tool.known_columns());
    try {
        const Plan plan = tool.plan(request);
        for (const Parameter& parameter : tool.parameters) {
            if (request.is_flag(parameter.name) && !plan.takes(parameter.name)) {
                fail("{} has no use beside the other parameters", flag_name(parameter.name));
            }
        }
        CaseLayout layout(tool, plan, request);
        for (const std::string& note : notes) warn(formatted("{}: {}", table->source().name(), note));
        return {plan, std::move(layout)};
    } catch (const MissingParameter& error) {
        if (table == nullptr && is_input_redirected())
            notes.emplace_back("to read the cases from a pipe, add --input -");
        notes.insert(notes.begin(), error.what());
        fail("{}{}", table == nullptr ? "" : table->source().name() + ": ", join(notes, "; "));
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
    Request request = {arguments, {}, options.columns, options.threads};
    std::optional<io::TableReader> table;
    if (arguments.has("input")) {
        const std::string path = arguments.text("input");
        look_beside(path);
        table.emplace(with_warnings(table_text ? io::TextSource(path, std::move(*table_text)) : io::TextSource(path)),
                      tool.known_columns());
        request.table_columns = table->columns();
    }
    const auto [plan, layout] = plan_cases(tool, request, table ? &*table : nullptr);
    if (!plan.is_silent_rank) check_paths(tool, arguments, plan);
    CaseStream cases(layout, table ? &*table : nullptr, options.shard);
    io::TableWriter writer(plan.hides_rows || plan.is_silent_rank ? "/dev/null" : options.path,
                           {options.format, output_columns(tool, plan, layout, options.columns)}, options.ends());
    const RowMaker maker(plan, layout, table ? &*table : nullptr, writer.format(), options.reduce);

    RowRun run = {options, maker, cases, writer, options.require_below || plan.outlives_pipe};
    const bool in_parallel = !plan.uses_threads && cases.may_exceed(maker.grain());
    ordered_loop(in_parallel ? options.threads : 1, [&] { return RowWorker(run); });
    if (plan.finish) plan.finish();
    run.write([&] {
        if (!run.tally.extreme_row.empty()) writer.write_row(run.tally.extreme_row);
        writer.finish();
    });
    if (!table && !has_parameter_flag(tool, arguments) && !plan.inputs.empty() && is_input_waiting())
        warn("standard input was not read; to take the cases from it, add --input -");
    return verdict(run.tally, options, plan.main);
}

int run_tool(const Tool& tool, int argc, const char* const* argv) {
    return run_command(full_command(tool), argc, argv,
                       [&](const Arguments& arguments) { return run_rows(tool, arguments); });
}

}  // namespace paraopt::cli
