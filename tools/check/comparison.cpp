#include "check/comparison.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

std::vector<Difference> differences(const Row& row, const std::vector<SavedCell>& saved, Tolerance tolerance) {
    std::vector<Difference> found;
    for (std::size_t i = 0; i < saved.size(); ++i) {
        const auto [column, text] = saved[i];
        const io::Cell& now = row[column];
        const bool was_missing = io::is_missing_value(text);
        if (std::isinf(row.slack(column)) || (was_missing && now.index() == 0)) continue;
        bool has_moved = was_missing || now.index() == 0;
        if (const auto value = io::number_in(now); value && !has_moved) {
            const auto old = parse_decimal(text);
            if (!old) throw BadCell{i};
            const double slack = row.slack(column);
            const auto matches = [&](double given) { return tolerance.allows(*old, given, slack); };
            has_moved = !matches(*value) && !matches(row.earlier(column).value_or(*value));
        } else if (!has_moved) {
            has_moved = lower_case(trim(text)) != lower_case(io::to_text(now));
        }
        if (has_moved) found.push_back({i, now, was_missing});
    }
    return found;
}

}  // namespace

std::vector<Difference> compare_row(const Plan& plan, const Case& inputs, const std::vector<SavedCell>& saved,
                                    Tolerance tolerance) {
    std::vector<Difference> found = differences(plan.evaluate(inputs).front(), saved, tolerance);
    const bool has_gain = std::ranges::any_of(found, &Difference::is_gain);
    const auto was_no_bound = [&](const Difference& difference) {
        return lower_case(trim(saved[difference.cell].text)) == "no-bound";
    };
    for (Difference& difference : found)
        difference.is_gain = difference.is_gain || (has_gain && was_no_bound(difference));
    if (std::ranges::all_of(found, &Difference::is_gain) || !plan.has_earlier_form) return found;

    // The row may be of format 1. Its worst mode, its design or its iterations were then others.
    Case earlier = inputs;
    earlier.is_current = false;
    if (!differences(plan.evaluate(earlier).front(), saved, tolerance).empty()) return found;
    const auto is_new_bound = [&](const Difference& difference) {
        return was_no_bound(difference) || (difference.is_gain && saved[difference.cell].column == plan.main);
    };
    if (std::ranges::none_of(found, is_new_bound)) return {};
    for (Difference& difference : found) difference.is_gain = true;
    return found;
}

}  // namespace paraopt::cli
