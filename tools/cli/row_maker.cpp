#include "cli/row_maker.hpp"

#include <utility>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/output_file.hpp"

namespace paraopt::cli {
namespace {

constexpr std::int64_t longest_scan = 4096;
constexpr std::int64_t longest_kept_axis = 100'000;

}  // namespace

RowMaker::RowMaker(const Plan& plan, const CaseLayout& layout, const io::TableReader* table,
                   const io::RowFormat& format, Reduce reduce)
    : plan_(plan), layout_(layout), table_(table), format_(format), reduce_(reduce) {
    for (const std::string& column : format.columns()) slots_.push_back(index_of(layout.names(), column));
    scans_table_ = table != nullptr && TableScan::applies(plan, layout) && format.format() != io::Format::gnuplot;
    const auto* fastest = layout.fastest();
    scans_ = fastest != nullptr && contains(plan.scan_axes, layout.names()[fastest->slot]);
    if (!scans_ || fastest->axis.size() > longest_kept_axis) return;
    for (std::int64_t i = 0; i < fastest->axis.size(); ++i) {
        axis_values_.push_back(fastest->axis.number(i));
        if (reduce == Reduce::none) axis_labels_.push_back(io::to_text(axis_values_.back()));
    }
}

std::int64_t RowMaker::grain() const {
    if (scans_table_) return TableScan::grain;
    return !scans_ ? plan_.grain : reduce_ == Reduce::none ? 2 * longest_scan : 64 * longest_scan;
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
    if (table_ == nullptr) return add_sweep(layout_.base(), slice.begin, slice.end, sheet);
    if (!scans_table_ || !scan_table_rows(slice, sheet)) add_table_rows(slice, sheet);
}

void RowMaker::add_table_rows(const Slice& slice, Sheet& sheet) const {
    const std::int64_t per_row = layout_.cases_per_row();
    for (std::int64_t start = slice.begin / per_row * per_row; start < slice.end; start += per_row) {
        const auto row = static_cast<std::size_t>(start / per_row);
        Case inputs = layout_.base(*table_, *slice.rows, row);
        if (reduce_ == Reduce::none && opens_scan(slice, row, inputs)) format_.end_scan(sheet.text);
        try {
            add_sweep(std::move(inputs), std::max<std::int64_t>(slice.begin - start, 0),
                      std::min(slice.end - start, per_row), sheet);
        } catch (const io::ClosedPipe&) {
            throw;
        } catch (const Error& error) {
            fail("{}: line {}: {}", table_->source().name(), slice.rows->line(row), error.what());
        }
    }
}

bool RowMaker::opens_scan(const Slice& slice, std::size_t row, const Case& inputs) const {
    const io::RecordBlock* rows = row > 0 ? slice.rows.get() : slice.rows_before.get();
    if (format_.format() != io::Format::gnuplot || layout_.fastest() != nullptr || rows == nullptr) return false;
    // Within a scan one input changes from row to row. At its end that one starts again, and another moves.
    const Case before = layout_.base(*table_, *rows, (row > 0 ? row : rows->size()) - 1);
    std::size_t changes = 0;
    for (std::size_t slot = 0; slot < layout_.input_count(); ++slot)
        changes += inputs.cells[slot] == before.cells[slot] ? 0 : 1;
    return changes > 1;
}

bool RowMaker::scan_table_rows(const Slice& slice, Sheet& sheet) const {
    TableScan& scan = sheet.table_scan ? *sheet.table_scan : sheet.table_scan.emplace(plan_, layout_, *table_);
    const auto first = static_cast<std::size_t>(slice.begin);
    if (!scan.evaluate(*slice.rows, first, static_cast<std::size_t>(slice.end) - first, reduce_ != Reduce::none))
        return false;
    if (reduce_ == Reduce::none) format_table_scan(slice, scan, sheet.text);
    tally_scan(
        scan.results()[plan_.main].numbers,
        [&](std::size_t i) { return layout_.base(*table_, *slice.rows, first + i); }, sheet);
    return true;
}

void RowMaker::format_table_scan(const Slice& slice, TableScan& scan, std::string& text) const {
    std::vector<io::ColumnRun> runs(slots_.size());
    std::vector<std::vector<std::string>> labels(slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
        const std::size_t slot = slots_[i];
        const auto add_label = [&](const io::Cell& cell) {
            labels[i].push_back(io::format_cell(format_.format(), cell));
        };
        if (slot >= layout_.names().size()) {
            runs[i] = result_run(scan.results()[format_.columns()[i]], labels[i]);
        } else if (slot >= layout_.input_count()) {
            for (auto row = static_cast<std::size_t>(slice.begin); std::cmp_less(row, slice.end); ++row)
                add_label(passed_cell(*table_, slice.rows->field(row, layout_.column_of(slot).value())));
            runs[i].labels = labels[i];
        } else if (scan.axis_values(slot).empty()) {
            for (const Case& group : scan.groups()) add_label(group.cells[slot]);
            runs[i] = {.numbers = scan.group_of_rows(), .labels = labels[i]};
        } else {
            runs[i].numbers = scan.axis_values(slot);
        }
    }
    format_.append_rows(text, runs, scan.group_of_rows().size());
}

void RowMaker::add_sweep(Case inputs, std::int64_t begin, std::int64_t end, Sheet& sheet) const {
    const bool writes = reduce_ == Reduce::none;
    const std::int64_t scan_length = layout_.fastest() != nullptr ? layout_.fastest()->axis.size() : 1;
    for (std::int64_t index = begin; index < end;) {
        layout_.move_to(inputs, index);
        const std::int64_t first = index % scan_length;
        const std::int64_t count = scans_ ? std::min({longest_scan, end - index, scan_length - first}) : 1;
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
    const ScanAxis along = {layout_.names()[slot], values};
    const Scan scan = {inputs, count, {&along, 1}, reduce_ != Reduce::none};
    plan_.scan(scan, sheet.columns);
    if (reduce_ == Reduce::none) format_scan(scan, first, sheet);
    const auto case_at = [&](std::size_t i) {
        inputs.cells[layout_.fastest()->slot] = values[i];
        return inputs;
    };
    tally_scan(sheet.columns[plan_.main].numbers, case_at, sheet);
}

void RowMaker::tally_scan(std::span<const double> main, const std::function<Case(std::size_t)>& case_at,
                          Sheet& sheet) const {
    Tally tally = Tally::of(main);
    if (tally.beats(sheet.tally, reduce_)) {
        const Case inputs = case_at(index_of(main, tally.extreme(reduce_)));
        tally.extreme_row = chosen_cells(inputs, plan_.evaluate(inputs).front());
    }
    sheet.tally.append(std::move(tally), reduce_);
}

io::ColumnRun RowMaker::result_run(const ScanColumn& column, std::vector<std::string>& labels) const {
    for (const auto& label : column.labels) labels.push_back(io::format_cell(format_.format(), label));
    return {.numbers = column.numbers, .labels = labels};
}

void RowMaker::format_scan(const Scan& scan, std::size_t first, Sheet& sheet) const {
    std::vector<io::ColumnRun> runs(slots_.size());
    std::vector<std::vector<std::string>> labels(slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
        if (slots_[i] >= scan.first.cells.size()) {
            runs[i] = result_run(sheet.columns[format_.columns()[i]], labels[i]);
        } else if (slots_[i] != layout_.fastest()->slot) {
            runs[i].constant = io::format_cell(format_.format(), scan.first.cells[slots_[i]]);
        } else if (axis_labels_.empty()) {
            runs[i].numbers = scan.axes.front().values;
        } else {
            runs[i].labels = std::span(axis_labels_).subspan(first, scan.count);
        }
    }
    format_.append_rows(sheet.text, runs, scan.count);
}

}  // namespace paraopt::cli
