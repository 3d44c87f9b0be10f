#include "check/recompute.hpp"

#include <list>

#include "analyses/analyses.hpp"
#include "cli/case_layout.hpp"
#include "cli/console.hpp"
#include "cli/ordered_loop.hpp"
#include "cli/output_options.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

/// One tool's share of a table.
struct Checker {
    Plan plan;
    CaseLayout layout;
    std::vector<std::size_t> columns;

    Checker(const Tool& tool, const Request& request) : plan(tool.plan(request)), layout(tool, plan, request) {}
};

std::list<Checker> find_checkers(const Request& request) {
    if (request.in_table("converged") && request.in_table("observed_rate")) {
        fail("nothing to check: this is a table of solver runs; use paraopt-solve --input to repeat them");
    }
    std::list<Checker> checkers;
    std::vector<std::string> claimed;
    for (const Tool& tool : checkable_tools()) {
        const auto is_unclaimed = [&](const std::string& name) {
            return request.in_table(name) && !contains(claimed, name);
        };
        if (std::ranges::none_of(tool.own_columns, is_unclaimed)) continue;
        Checker& checker = checkers.emplace_back(tool, request);
        if (checker.layout.cases_per_row() > 1) fail("a parameter takes one value here, not a sweep");
        for (const std::string& name : checker.plan.results) {
            if (!is_unclaimed(name)) continue;
            checker.columns.push_back(index_of(request.table_columns, name));
            claimed.push_back(name);
        }
        for (const Input& input : checker.plan.inputs) claimed.push_back(input.name);
        if (checker.columns.empty()) checkers.pop_back();
    }
    if (checkers.empty()) fail("nothing to check: no column holds a result, such as rho_star");
    return checkers;
}

bool has_moved(const std::string& saved, const io::Cell& now, Tolerance tolerance) {
    const bool was_missing = io::is_missing_value(saved);
    if (was_missing || now.index() == 0) return was_missing != (now.index() == 0);
    const auto value = io::number_in(now);
    if (!value) return lower_case(trim(saved)) != lower_case(io::to_text(now));
    const auto old = parse_decimal(saved);
    if (!old) fail("expected a finite number, got {}", excerpt(saved));
    return !(std::abs(*value - *old) <= tolerance.absolute + tolerance.relative * std::abs(*old));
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
    Tolerance tolerance;
    const std::function<void(const Move&)>& on_move;
    Progress progress{0};
    CheckSummary summary = {};
};

class CheckWorker {
  public:
    explicit CheckWorker(CheckRun& run) : run_(run) {}

    bool fetch() {
        rows_.clear();
        while (std::ssize(rows_) < run_.checkers.front().plan.grain) {
            auto record = run_.table.next();
            if (!record) break;
            SavedRow& row = rows_.emplace_back(SavedRow{std::move(*record), {}});
            for (const Checker& checker : run_.checkers) {
                row.cases.push_back(checker.layout.base(run_.table, row.record));
                row.cases.back().saved_sigma_hat = saved_sigma_hat(row.record);
                for (const std::size_t column : checker.columns) {
                    std::string& text = row.record.fields[column].text;
                    text = in_column(row, column, [&] { return run_.table.numbers().with_point(text); });
                }
            }
        }
        return !rows_.empty();
    }

    void work() {
        moves_.clear();
        for (const SavedRow& row : rows_) {
            auto inputs = row.cases.begin();
            for (const Checker& checker : run_.checkers) compare_row(row, checker, *inputs++);
        }
    }

    void deliver() {
        std::ranges::for_each(moves_, run_.on_move);
        run_.summary.rows += std::ssize(rows_);
        run_.summary.moves += std::ssize(moves_);
        run_.progress.advance(std::ssize(rows_));
    }

  private:
    struct SavedRow {
        io::Record record;
        std::vector<Case> cases;
    };

    template <class Work>
    [[nodiscard]] std::invoke_result_t<Work> in_column(const SavedRow& row, std::size_t column,
                                                       const Work& work) const {
        return with_context([&] { return run_.table.place(row.record, column); }, work);
    }

    [[nodiscard]] std::optional<double> saved_sigma_hat(const io::Record& record) const {
        const std::size_t column = index_of(run_.table.columns(), "sigma_hat");
        if (column == record.fields.size()) return std::nullopt;
        return parse_decimal(replace_all(record.fields[column].text, ",", "."));
    }

    void compare_row(const SavedRow& row, const Checker& checker, const Case& inputs) {
        const Rows results =
            with_context([&] { return formatted("{}: line {}", run_.table.source().name(), row.record.line); },
                         [&] { return checker.plan.evaluate(inputs); });
        for (const std::size_t column : checker.columns) {
            const std::string& name = run_.table.columns()[column];
            const io::Field& saved = row.record.fields[column];
            const io::Cell& now = results.front()[name];
            if (in_column(row, column, [&] { return has_moved(saved.text, now, run_.tolerance); })) {
                moves_.push_back({row.record.line, describe_inputs(inputs), name, saved, now});
            }
        }
    }

    CheckRun& run_;
    std::vector<SavedRow> rows_;
    std::vector<Move> moves_;
};

}  // namespace

const std::vector<Tool>& checkable_tools() {
    static const std::vector<Tool> tools = {design_tool(), radius_tool(), bound_tool(), precond_tool(), prop_tool()};
    return tools;
}

std::string Move::describe() const {
    const auto shown = [](const std::string& text) { return text.empty() ? "(empty)" : text; };
    return formatted("line {}: {}: old {}, new {} ({})", line, column, shown(old_value.text),
                     shown(io::to_text(new_value)), inputs);
}

CheckSummary recompute(io::TextSource source, const Arguments& arguments, Tolerance tolerance,
                       const std::function<void(const Move&)>& on_move) {
    std::vector<std::string> known;
    for (const Tool& tool : checkable_tools()) std::ranges::move(tool.known_columns(), std::back_inserter(known));
    io::TableReader table(std::move(source), known);
    const Request request = {arguments, table.columns()};
    const auto checkers = with_context([&] { return table.source().name(); }, [&] { return find_checkers(request); });
    for (const std::string& note : misspelt_columns(table.columns(), known)) warn(table.source().name() + ": " + note);

    CheckRun run = {table, checkers, tolerance, on_move};
    ordered_loop(thread_count(arguments), [&] { return CheckWorker(run); });
    if (run.summary.rows == 0) fail("{}: nothing to check: the table has no rows", table.source().name());
    for (const Checker& checker : checkers) run.summary.values += run.summary.rows * std::ssize(checker.columns);
    run.summary.delimiter = table.delimiter();
    run.summary.decimal_commas = table.numbers().saw_decimal_comma();
    return run.summary;
}

}  // namespace paraopt::cli
