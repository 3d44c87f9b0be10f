#include "check/comparison.hpp"

#include <bit>
#include <numeric>

#include "check/old_releases.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

/// A cell that was empty is a gain, unless the rules are strict.
std::vector<Difference> differences(const Row& row, const SavedRow& saved, const CheckRules& rules) {
    std::vector<Difference> found;
    for (std::size_t i = 0; i < saved.cells.size(); ++i) {
        const auto [column, text] = saved.cells[i];
        const io::Cell& now = row[column];
        const bool was_missing = io::is_missing_value(text);
        if (was_missing && now.index() == 0) continue;
        bool has_moved = was_missing || now.index() == 0;
        if (const auto value = io::number_in(now); value && !has_moved) {
            const auto old = parse_decimal(text);
            if (!old) throw BadCell{i};
            has_moved = !rules.tolerance.allows(*old, *value, row.slack(column));
        } else if (!has_moved) {
            has_moved = lower_case(trim(text)) != lower_case(io::to_text(now));
        }
        if (has_moved) found.push_back({i, now, was_missing && !rules.is_strict ? MoveKind::gained : MoveKind::moved});
    }
    // The status `no-bound` goes with the bound that was empty.
    const bool has_gain = std::ranges::count(found, MoveKind::gained, &Difference::kind) > 0;
    for (Difference& difference : found) {
        if (has_gain && lower_case(trim(saved.cells[difference.cell].text)) == "no-bound")
            difference.kind = MoveKind::gained;
    }
    return found;
}

bool has_move(const std::vector<Difference>& found) {
    return std::ranges::count(found, MoveKind::moved, &Difference::kind) > 0;
}

/// A result's slack can depend on the other saved cells. So a row that is updated takes all of today's numbers.
void add_small_differences(const Row& today, const SavedRow& saved, const CheckRules& rules,
                           std::vector<Difference>& found) {
    for (std::size_t i = 0; i < saved.cells.size(); ++i) {
        const io::Cell& now = today[saved.cells[i].column];
        const auto value = io::number_in(now);
        const auto old = parse_decimal(saved.cells[i].text);
        if (value && old && !rules.tolerance.allows(*old, *value) &&
            std::ranges::count(found, i, &Difference::cell) == 0)
            found.push_back({i, now, MoveKind::allowed});
    }
    std::ranges::sort(found, {}, &Difference::cell);
}

/// Nothing if these inputs are refused. Only the first evaluation of a row speaks to the user.
std::optional<Row> evaluate_again(const SavedRow& saved, const std::function<void(Case&)>& change) {
    const Session silent = saved.inputs.session->silent();
    Case inputs = saved.inputs;
    inputs.session = &silent;
    try {
        change(inputs);
        return saved.plan.evaluate(inputs).front();
    } catch (const Error&) {
        return std::nullopt;
    }
}

/// The solver writes the threshold that it ended with into `tol`, also where the user gave none. A run with the default
/// takes its own way there, so the row is read that way too.
bool is_run_at_default_tolerance(const SavedRow& saved, const CheckRules& rules) {
    constexpr double same_threshold = 0.1;
    if (saved.tool != "paraopt-solve" || !saved.inputs.has("tol") || saved.inputs.has("rtol")) return false;
    const auto row = evaluate_again(saved, [](Case& inputs) { inputs.changes["tol"] = {}; });
    return row && std::abs(io::number_in((*row)["tol"]).value_or(0) / saved.inputs.real("tol") - 1) <= same_threshold &&
           differences(*row, saved, rules).empty();
}

bool reproduces(const SavedRow& saved, const Row& today, const std::vector<const Allowance*>& chosen,
                const CheckRules& rules) {
    const auto change_inputs = [&](Case& inputs) {
        for (const Allowance* allowance : chosen) {
            if (allowance->change_inputs != nullptr) allowance->change_inputs(saved, inputs);
        }
    };
    const bool changes_inputs = std::ranges::any_of(chosen, [](auto* one) { return one->change_inputs != nullptr; });
    const auto row = changes_inputs ? evaluate_again(saved, change_inputs) : today;
    if (!row) return false;
    const auto is_excused = [&](const Difference& difference) {
        return std::ranges::any_of(chosen, [&](const Allowance* allowance) {
            return contains(words(allowance->excused_columns), saved.cells[difference.cell].column);
        });
    };
    std::vector<Difference> found = differences(*row, saved, rules);
    std::erase_if(found, is_excused);
    return !has_move(found);
}

/// The fewest allowances with which the saved row is reproduced. Empty if none will do.
std::vector<const Allowance*> explaining_allowances(const SavedRow& saved, const Row& today, const CheckRules& rules) {
    std::vector<const Allowance*> possible;
    for (const Allowance& allowance : allowances_for_old_releases()) {
        if (allowance.tool == saved.tool && oldest_format_of(saved) <= allowance.last_format &&
            allowance.may_apply(saved, today))
            possible.push_back(&allowance);
    }
    std::vector<unsigned> subsets((1U << possible.size()) - 1);
    std::iota(subsets.begin(), subsets.end(), 1);
    std::ranges::stable_sort(subsets, {}, [](unsigned subset) { return std::popcount(subset); });
    for (const unsigned subset : subsets) {
        std::vector<const Allowance*> chosen;
        for (std::size_t i = 0; i < possible.size(); ++i) {
            if ((subset >> i & 1U) != 0) chosen.push_back(possible[i]);
        }
        if (reproduces(saved, today, chosen, rules)) return chosen;
    }
    return {};
}

}  // namespace

Comparison compare_row(const SavedRow& saved, const CheckRules& rules) {
    const Row today = saved.plan.evaluate(saved.inputs).front();
    Comparison result = {differences(today, saved, rules)};
    if (!has_move(result.differences)) return result;
    if (is_run_at_default_tolerance(saved, rules)) return {};
    add_small_differences(today, saved, rules, result.differences);
    if (rules.is_strict) return result;
    for (const Allowance* allowance : explaining_allowances(saved, today, rules))
        result.allowances.push_back(allowance->note);
    if (result.allowances.empty()) return result;
    // What comes with a new main result is shown as a gain too.
    const bool is_new_result = std::ranges::any_of(result.differences, [&](const Difference& difference) {
        const SavedCell& cell = saved.cells[difference.cell];
        return lower_case(trim(cell.text)) == "no-bound" ||
               (difference.kind == MoveKind::gained && cell.column == saved.plan.main);
    });
    for (Difference& difference : result.differences) {
        if (difference.kind == MoveKind::moved) difference.kind = is_new_result ? MoveKind::gained : MoveKind::allowed;
    }
    return result;
}

}  // namespace paraopt::cli
