#include "cli/row_maker.hpp"

#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

constexpr std::int64_t longest_scan = 4096;
constexpr std::int64_t longest_kept_axis = 100'000;

}  // namespace

RowMaker::RowMaker(const Plan& plan, const CaseLayout& layout, const io::RowFormat& format, Reduce reduce)
    : plan_(plan), layout_(layout), format_(format), reduce_(reduce) {
    for (const std::string& column : format.columns()) slots_.push_back(index_of(layout.names(), column));
    const auto* fastest = layout.fastest();
    scans_ = fastest != nullptr && contains(plan.scan_axes, layout.names()[fastest->slot]);
    if (!scans_ || fastest->axis.size() > longest_kept_axis) return;
    for (std::int64_t i = 0; i < fastest->axis.size(); ++i) {
        axis_values_.push_back(fastest->axis.number(i));
        if (reduce == Reduce::none) axis_labels_.push_back(io::to_text(axis_values_.back()));
    }
}

std::int64_t RowMaker::grain() const {
    return !scans_ ? plan_.grain : reduce_ == Reduce::none ? 2 * longest_scan : 128 * longest_scan;
}

std::vector<io::Cell> RowMaker::chosen_cells(const Case& inputs, const Row& results) const {
    std::vector<io::Cell> cells;
    cells.reserve(slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
        // A result may fill in an input that was left to the tool.
        const io::Cell& result = results[format_.columns()[i]];
        cells.push_back(slots_[i] < inputs.cells.size() && result.index() == 0 ? inputs.cells[slots_[i]] : result);
    }
    return cells;
}

void RowMaker::add(const Slice& slice, Sheet& sheet) const {
    const bool writes = reduce_ == Reduce::none;
    const std::int64_t scan_length = layout_.fastest() != nullptr ? layout_.fastest()->axis.size() : 1;
    if (slice.opens_scan && writes) format_.end_scan(sheet.text);
    Case inputs = *slice.base;
    for (std::int64_t index = slice.begin; index < slice.end;) {
        layout_.move_to(inputs, index);
        const std::int64_t first = index % scan_length;
        const std::int64_t count = scans_ ? std::min({longest_scan, slice.end - index, scan_length - first}) : 1;
        if (scans_) {
            add_scan(inputs, static_cast<std::size_t>(first), static_cast<std::size_t>(count), sheet);
        } else {
            add_case(inputs, sheet);
        }
        index += count;
        if (scan_length > 1 && index % scan_length == 0 && writes) format_.end_scan(sheet.text);
    }
}

void RowMaker::add_case(const Case& inputs, Sheet& sheet) const {
    for (const Row& row : plan_.evaluate(inputs)) {
        const double main = io::number_in(row[plan_.main]).value_or(std::nan(""));
        Tally tally = Tally::of({&main, 1});
        tally.answer_is_no = row.answer_is_no;
        if (reduce_ == Reduce::none) format_.append_row(sheet.text, chosen_cells(inputs, row));
        if (tally.beats(sheet.tally, reduce_)) tally.extreme_row = chosen_cells(inputs, row);
        sheet.tally.append(std::move(tally), reduce_);
    }
}

void RowMaker::add_scan(Case& inputs, std::size_t first, std::size_t count, Sheet& sheet) const {
    const auto& [slot, axis] = *layout_.fastest();
    sheet.axis_values.clear();
    for (std::size_t i = 0; axis_values_.empty() && i < count; ++i) {
        sheet.axis_values.push_back(axis.number(static_cast<std::int64_t>(first + i)));
    }
    const auto values = axis_values_.empty() ? std::span<const double>(sheet.axis_values)
                                             : std::span(axis_values_).subspan(first, count);
    const Scan scan = {inputs, layout_.names()[slot], values, reduce_ != Reduce::none};
    plan_.scan(scan, sheet.columns);
    const auto& main = sheet.columns[plan_.main].numbers;
    Tally tally = Tally::of(main);
    if (reduce_ == Reduce::none) format_scan(scan, first, sheet);
    if (tally.beats(sheet.tally, reduce_)) {
        inputs.cells[slot] = values[index_of(main, tally.extreme(reduce_))];
        tally.extreme_row = chosen_cells(inputs, plan_.evaluate(inputs).front());
    }
    sheet.tally.append(std::move(tally), reduce_);
}

void RowMaker::format_scan(const Scan& scan, std::size_t first, Sheet& sheet) const {
    std::vector<io::ColumnRun> runs(slots_.size());
    std::vector<std::vector<std::string>> labels(slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
        if (slots_[i] >= scan.first.cells.size()) {
            const ScanColumn& column = sheet.columns[format_.columns()[i]];
            for (const auto& label : column.labels) labels[i].push_back(io::format_cell(format_.format(), label));
            runs[i] = {.numbers = column.numbers, .labels = labels[i]};
        } else if (slots_[i] != layout_.fastest()->slot) {
            runs[i].constant = io::format_cell(format_.format(), scan.first.cells[slots_[i]]);
        } else if (axis_labels_.empty()) {
            runs[i].numbers = scan.values;
        } else {
            runs[i].labels = std::span(axis_labels_).subspan(first, scan.values.size());
        }
    }
    format_.append_rows(sheet.text, runs, scan.values.size());
}

}  // namespace paraopt::cli
