#include "rows/table_scan.hpp"

#include <utility>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {

TableScan::TableScan(const Plan& plan, const CaseLayout& layout, const io::TableReader& table)
    : plan_(plan), layout_(layout), table_(table) {
    for (std::size_t slot = 0; slot < layout.input_count(); ++slot) {
        const auto column = layout.column_of(slot);
        if (!column) continue;
        contains(plan.scan_axes, layout.names()[slot]) ? axes_.push_back({slot, *column})
                                                       : key_columns_.push_back(*column);
    }
}

std::span<const double> TableScan::axis_values(std::size_t slot) const {
    const auto axis = std::ranges::find(axes_, slot, &TableAxis::slot);
    return axis == axes_.end() ? std::span<const double>() : axis->values;
}

bool TableScan::read_axes(const io::RecordBlock& rows, std::size_t first, std::size_t count) {
    for (TableAxis& axis : axes_) {
        const bool must_be_positive = layout_.parameter_of(axis.slot).kind == Kind::positive;
        axis.values.resize(count);
        for (std::size_t i = 0; i < count; ++i) {
            const std::string_view text = rows.text(first + i, axis.column);
            const bool repeats = i > 0 && text == rows.text(first + i - 1, axis.column);
            const auto value = repeats ? axis.values[i - 1] : parse_decimal(text);
            if (!value || (must_be_positive && *value <= 0)) return false;
            axis.values[i] = *value;
        }
    }
    return true;
}

std::vector<std::vector<std::size_t>> TableScan::find_groups(const io::RecordBlock& rows, std::size_t first,
                                                             std::size_t count) {
    std::vector<std::vector<std::size_t>> members;
    std::map<std::vector<std::string_view>, std::size_t> known;
    std::vector<std::string_view> key(key_columns_.size());
    groups_.clear();
    group_of_rows_.resize(count);
    for (std::size_t i = 0, group = 0; i < count; ++i) {
        bool is_new = i == 0;
        for (std::size_t k = 0; k < key.size(); ++k) {
            const std::string_view text = rows.text(first + i, key_columns_[k]);
            is_new = std::exchange(key[k], text) != text || is_new;
        }
        if (is_new) group = known.try_emplace(key, members.size()).first->second;
        if (group == members.size()) {
            members.emplace_back();
            groups_.push_back(layout_.base(table_, rows, first + i));
        }
        members[group].push_back(i);
        group_of_rows_[i] = static_cast<double>(group);
    }
    return members;
}

void TableScan::evaluate_group(const Case& inputs, const std::vector<std::size_t>& members, bool main_only) {
    std::vector<std::vector<double>> gathered(axes_.size());
    std::vector<ScanAxis> axes;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        gathered[k].reserve(members.size());
        for (const std::size_t row : members) gathered[k].push_back(axes_[k].values[row]);
        axes.push_back({layout_.names()[axes_[k].slot], gathered[k]});
    }
    plan_.scan({inputs, members.size(), axes, main_only}, group_results_);
    for (const auto& [name, found] : group_results_) {
        ScanColumn& column = results_[name];
        column.labels = found.labels;
        column.numbers.resize(group_of_rows_.size());
        for (std::size_t i = 0; i < members.size(); ++i) column.numbers[members[i]] = found.numbers[i];
    }
}

bool TableScan::evaluate(const io::RecordBlock& rows, std::size_t first, std::size_t count, bool main_only) {
    if (!read_axes(rows, first, count)) return false;
    try {
        const auto members = find_groups(rows, first, count);
        for (std::size_t group = 0; group < members.size(); ++group)
            evaluate_group(groups_[group], members[group], main_only);
        return true;
    } catch (const Error&) {
        return false;
    }
}

}  // namespace paraopt::cli
