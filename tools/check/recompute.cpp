#include "check/recompute.hpp"

#include <list>

#include "analyses/analyses.hpp"
#include "check/comparison.hpp"
#include "cli/console.hpp"
#include "cli/output_options.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "rows/case_layout.hpp"
#include "rows/ordered_loop.hpp"
#include "rows/table_scan.hpp"

#ifdef PARAOPT_WITH_SOLVER
#include "solve/forecast_tool.hpp"
#include "solve/solve_tool.hpp"
#endif

namespace paraopt::cli {
namespace {

/// One tool's share of a table.
struct Checker {
    std::string_view tool_name;
    Plan plan;
    CaseLayout layout;
    std::vector<std::size_t> columns;

    Checker(const Tool& tool, const Request& request)
        : tool_name(tool.command.name), plan(tool.plan(request)), layout(tool, plan, request) {}
};

/// One column alone may be a label. Runs that went through an analysis tool have its columns, and are its to check.
bool is_table_of_runs(const Request& request) {
    const auto count = [&](std::string_view names) {
        return std::ranges::count_if(words(names), [&](std::string_view name) { return request.in_table(name); });
    };
    const auto own = count("converged observed_rate y_final_norm lambda_initial_norm lambda_max_norm control_max_norm");
    return own > 0 && own + count("iterations gmres_iterations status cost precond y_init") > 1 &&
           count("route x_star phi distance meets_target") == 0;
}

bool is_table_of_forecasts(const Request& request) {
    const auto has_any = [&](std::string_view names) {
        return std::ranges::any_of(words(names), [&](std::string_view name) { return request.in_table(name); });
    };
    return has_any("converges trust model_size") && !has_any("route rho_star sigma_hat phi distance");
}

/// The tools whose tables these columns may be. A column that two of them compute belongs to the earlier.
const std::vector<Tool>& tools_for(const Request& request) {
    static const std::vector<Tool> analyses = {design_tool(), radius_tool(), bound_tool(), precond_tool(), prop_tool()};
    const bool has_runs = is_table_of_runs(request);
    if (!has_runs && !is_table_of_forecasts(request)) return analyses;
#ifdef PARAOPT_WITH_SOLVER
    static World alone;
    static const std::vector<Tool> solver = {solve_tool(alone)};
    static const std::vector<Tool> forecaster = {forecast_tool()};
    return has_runs ? solver : forecaster;
#else
    fail("this is a table of solver runs or of their forecasts, and this build has no solver");
#endif
}

std::list<Checker> find_checkers(const Request& request) {
    // Several tools have a status, so it tells whose table this is only if no other column does.
    const auto is_telling = [&](const std::string& name) { return name != "status" && request.in_table(name); };
    const bool has_telling_column = std::ranges::any_of(
        tools_for(request), [&](const Tool& tool) { return std::ranges::any_of(tool.own_columns, is_telling); });
    std::list<Checker> checkers;
    std::vector<std::string> claimed;
    for (const Tool& tool : tools_for(request)) {
        const auto is_unclaimed = [&](const std::string& name) {
            return request.in_table(name) && !contains(claimed, name);
        };
        const auto calls_for_tool = [&](const std::string& name) {
            return is_unclaimed(name) && (is_telling(name) || !has_telling_column);
        };
        if (std::ranges::none_of(tool.own_columns, calls_for_tool)) continue;
        Checker& checker = checkers.emplace_back(tool, request);
        if (checker.layout.cases_per_row() > 1) fail("a parameter takes one value here, not a sweep");
        for (const std::string& name : checker.plan.results) {
            if (!is_unclaimed(name) || contains(checker.plan.unchecked, name)) continue;
            checker.columns.push_back(index_of(request.table_columns, name));
            claimed.push_back(name);
        }
        for (const Input& input : checker.plan.inputs) claimed.push_back(input.name);
        if (checker.columns.empty()) checkers.pop_back();
    }
    if (checkers.empty()) fail("nothing to check: no column holds a result, such as rho_star");
    return checkers;
}

std::string describe_inputs(const Case& inputs) {
    std::vector<std::string> pairs;
    for (const std::string& name : inputs.names) {
        if (inputs.has(name)) pairs.push_back(name + "=" + io::to_text(inputs[name]));
    }
    return join(pairs, " ");
}

struct CheckRun {
    io::TableReader& table;
    const std::list<Checker>& checkers;
    CheckRules rules;
    const std::function<void(const Move&)>& on_move;
    Progress progress{0};
    CheckSummary summary = {};
};

class CheckWorker {
  public:
    explicit CheckWorker(CheckRun& run) : run_(run), first_(run.checkers.front()) {
        if (TableScan::applies(first_.plan, first_.layout)) scan_.emplace(first_.plan, first_.layout, run.table);
        for (const Checker& checker : run.checkers) {
            std::ranges::move(checker.layout.numeric_columns(), std::back_inserter(numeric_));
            numeric_.insert(numeric_.end(), checker.columns.begin(), checker.columns.end());
        }
    }

    bool fetch() {
        rows_ = run_.table.next_block(static_cast<std::size_t>(scan_ ? TableScan::grain : first_.plan.grain), numeric_);
        return rows_.size() > 0;
    }

    void work() {
        moves_.clear();
        notes_.clear();
        old_rows_ = 0;
        // A scan shows quickly which rows have not moved. Any other row is computed again, to describe it.
        std::vector<bool> is_unmoved(rows_.size(), scan_ && scan_->evaluate(rows_, 0, rows_.size(), false));
        if (is_unmoved.front()) {
            for (const std::size_t column : first_.columns) compare_column(column, is_unmoved);
        }
        for (std::size_t row = 0; row < rows_.size(); ++row) {
            for (const Checker& checker : run_.checkers) {
                if (&checker != &first_ || !is_unmoved[row]) check_row(row, checker);
            }
        }
    }

    void deliver() {
        std::ranges::for_each(moves_, run_.on_move);
        run_.summary.rows += std::ssize(rows_);
        std::ranges::for_each(notes_, report);
        run_.summary.gains += std::ranges::count(moves_, MoveKind::gained, &Move::kind);
        run_.summary.moves += std::ranges::count(moves_, MoveKind::moved, &Move::kind);
        run_.summary.old_rows += old_rows_;
        run_.progress.advance(std::ssize(rows_));
    }

  private:
    void compare_column(std::size_t column, std::vector<bool>& is_unmoved) {
        const ScanColumn& now = scan_->results()[run_.table.columns()[column]];
        for (std::size_t row = 0; row < rows_.size(); ++row) {
            const std::string_view text = rows_.text(row, column);
            const double value = now.numbers.at(row);
            const bool is_same = !now.labels.empty() ? text == now.labels[static_cast<std::size_t>(value)]
                                 : std::isnan(value)
                                     ? text.empty() || io::is_missing_value(text)
                                     : run_.rules.tolerance.allows(parse_decimal(text).value_or(std::nan("")), value);
            if (!is_same) is_unmoved[row] = false;
        }
    }

    [[nodiscard]] std::optional<double> saved_sigma_hat(std::size_t row) const {
        const std::size_t column = index_of(run_.table.columns(), "sigma_hat");
        if (column == run_.table.columns().size()) return std::nullopt;
        return parse_decimal(replace_all(std::string(rows_.text(row, column)), ",", "."));
    }

    void check_row(std::size_t row, const Checker& checker) {
        SavedRow saved = {checker.tool_name, checker.plan, run_.table.columns(),
                          checker.layout.base(run_.table, rows_, row)};
        saved.inputs.saved_sigma_hat = saved_sigma_hat(row);
        for (const std::size_t column : checker.columns)
            saved.cells.push_back({run_.table.columns()[column], rows_.text(row, column)});
        saved.inputs.saved_route = saved.text("route");
        saved.inputs.saved_rho_is_empty = io::is_missing_value(saved.text("rho"));
        const auto line = [&] { return formatted("{}: line {}", run_.table.source().name(), rows_.line(row)); };
        try {
            const Comparison found = with_context(line, [&] { return compare_row(saved, run_.rules); });
            for (const auto& [cell, now, kind] : found.differences) {
                moves_.push_back({rows_.line(row), describe_inputs(saved.inputs), std::string(saved.cells[cell].column),
                                  rows_.field(row, checker.columns[cell]), now, kind});
            }
            for (const std::string_view note : found.allowances)
                notes_.push_back(formatted("{}: note: allowed for an older release: {}", line(), note));
            if (!found.allowances.empty()) ++old_rows_;
        } catch (const BadCell& bad) {
            fail("{}: expected a finite number, got {}", run_.table.place(rows_.line(row), checker.columns[bad.cell]),
                 excerpt(saved.cells[bad.cell].text));
        }
    }

    CheckRun& run_;
    const Checker& first_;
    std::optional<TableScan> scan_;
    std::vector<std::size_t> numeric_;
    io::RecordBlock rows_;
    std::vector<Move> moves_;
    std::vector<std::string> notes_;
    std::int64_t old_rows_ = 0;
};

}  // namespace

std::string Move::describe() const {
    const auto shown = [](const std::string& text) { return text.empty() ? "(empty)" : text; };
    return formatted("line {}: {}{}: old {}, new {} ({})", line, kind == MoveKind::moved ? "" : "note: ", column,
                     shown(old_value.text), shown(io::to_text(new_value)), inputs);
}

CheckSummary recompute(const Session& session, io::TextSource source, const Arguments& arguments,
                       const CheckRules& rules, const std::function<void(const Move&)>& on_move) {
    const auto columns_of = [](const std::vector<Tool>& tools) {
        std::vector<std::string> names;
        for (const Tool& tool : tools) std::ranges::move(tool.known_columns(), std::back_inserter(names));
        return names;
    };
    Arguments parameters = arguments;
    parameters.values.erase("rtol");  // the check's own, and not the solver's
    io::TableReader table(std::move(source), columns_of(tools_for({session, parameters})));
    const Request request = {session, parameters, table.columns(), {}, thread_count(arguments)};
    const auto checkers = with_context([&] { return table.source().name(); }, [&] { return find_checkers(request); });
    for (const std::string& note : misspelt_columns(table.columns(), columns_of(tools_for(request))))
        warn(table.source().name() + ": " + note);

    CheckRun run = {table, checkers, rules, on_move};
    ordered_loop(checkers.front().plan.uses_threads ? 1 : request.threads, [&] { return CheckWorker(run); });
    if (run.summary.rows == 0) fail("{}: nothing to check: the table has no rows", table.source().name());
    for (const Checker& checker : checkers) run.summary.values += run.summary.rows * std::ssize(checker.columns);
    for (const std::string& column : table.columns()) {
        const auto is_passed_over = [&](const Checker& checker) { return contains(checker.plan.unchecked, column); };
        if (std::ranges::any_of(checkers, is_passed_over)) run.summary.not_compared.push_back(column);
    }
    run.summary.delimiter = table.delimiter();
    run.summary.decimal_commas = table.numbers().saw_decimal_comma();
    return run.summary;
}

}  // namespace paraopt::cli
