#include "rows/case_layout.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

Axis axis_of(const Parameter& parameter, const Request& request) {
    const auto array = request.arrays.inputs.find(parameter.name);
    const auto texts = request.arguments.values.find(parameter.name);
    const bool has_texts = texts != request.arguments.values.end();
    Axis axis = has_texts ? Axis(parameter, texts->second, request.session) : Axis(parameter, array->second.values);
    if (array == request.arrays.inputs.end()) return axis;
    if (has_texts && axis.size() != std::ssize(texts->second))
        fail("{}: each item of an array must be one value, and not a list or a range", parameter.name);
    const auto& strides = array->second.strides;
    const auto& shape = request.arrays.shape;
    std::int64_t last = 0;
    bool fits = strides.size() == shape.size();
    for (std::size_t d = 0; fits && d < shape.size(); ++d) {
        fits = strides[d] >= 0 && (strides[d] == 0 || shape[d] - 1 <= (axis.size() - 1 - last) / strides[d]);
        if (fits) last += strides[d] * (shape[d] - 1);
    }
    if (!fits) fail("{}: the array's strides do not fit its values and the shape", parameter.name);
    return axis;
}

}  // namespace

CaseLayout::CaseLayout(const Tool& tool, const Plan& plan, const Request& request) : session_(&request.session) {
    if (std::ranges::any_of(request.arrays.shape, [](std::int64_t length) { return length < 1; }))
        fail("the arrays are empty");
    for (const Input& input : plan.inputs) add_input(tool.parameter(input.name), input, request);
    make_grid(request.arrays);
    for (std::size_t column = 0; column < request.table_columns.size(); ++column) {
        const std::string& name = request.table_columns[column];
        if (name == plan.recalled) recalled_column_ = column;
        if (plan.takes(name) || contains(plan.results, name)) continue;
        names_.push_back(name);
        passed_columns_.push_back(column);
    }
}

void CaseLayout::add_input(const Parameter& parameter, Input input, const Request& request) {
    const std::string flag = flag_name(input.name);
    const bool in_table = request.in_table(input.name);
    if (in_table) varying_.push_back(sources_.size());
    if (request.is_flag(input.name)) {
        Axis axis = axis_of(parameter, request);
        input.fallback = axis.at(0);
        if (in_table && axis.size() > 1) fail("{}: the table has this column, so it cannot be swept", flag);
        if (in_table)
            session_->warn(formatted("{} only fills the empty cells of the table's column {}", flag, input.name));
        if (axis.size() > 1) {
            varying_.push_back(sources_.size());
            swept_.push_back({sources_.size(), std::move(axis)});
        }
    } else if (!in_table && input.fallback.index() == 0 && !input.is_optional) {
        throw MissingParameter(
            formatted("{} is required{}", flag, request.table_columns.empty() ? "" : ", or a column " + input.name));
    }
    names_.push_back(input.name);
    const auto column = in_table ? std::optional(index_of(request.table_columns, input.name)) : std::nullopt;
    sources_.push_back({&parameter, std::move(input), column});
}

void CaseLayout::make_grid(const Arrays& arrays) {
    const auto array_of = [&](const SweptInput& input) { return arrays.inputs.find(names_[input.slot]); };
    const auto add_dimension = [&](std::int64_t length, const auto& stride_of) {
        if (length == 1) return;
        if (length > INT64_MAX / 4 / cases_per_row_) fail("the sweeps make more than 2e18 rows");
        cases_per_row_ *= length;
        shape_.push_back(length);
        for (SweptInput& input : swept_) input.strides.push_back(stride_of(input));
    };
    std::ranges::stable_sort(swept_, {}, [&](const SweptInput& input) { return sources_[input.slot].parameter->pace; });
    for (const SweptInput& flag : swept_) {
        if (array_of(flag) != arrays.inputs.end()) continue;
        flag_shape_.push_back(flag.axis.size());
        add_dimension(flag.axis.size(), [&](const SweptInput& input) { return &input == &flag ? 1 : 0; });
    }
    for (std::size_t d = 0; d < arrays.shape.size(); ++d) {
        add_dimension(arrays.shape[d], [&](const SweptInput& input) {
            return array_of(input) == arrays.inputs.end() ? 0 : array_of(input)->second.strides[d];
        });
    }
}

std::vector<const CaseLayout::SweptInput*> CaseLayout::fastest() const {
    std::vector<const SweptInput*> found;
    for (const SweptInput& input : swept_) {
        if (!shape_.empty() && input.strides.back() != 0) found.push_back(&input);
    }
    return found;
}

std::int64_t CaseLayout::position(const SweptInput& input, std::int64_t index) const {
    std::int64_t sum = 0;
    for (std::size_t d = shape_.size(); d-- > 0; index /= shape_[d]) sum += index % shape_[d] * input.strides[d];
    return sum;
}

Case CaseLayout::base() const {
    Case fixed = {session_, std::span(names_).first(input_count()), {}, varying_};
    fixed.cells.reserve(names_.size());
    for (const Source& source : sources_) fixed.cells.push_back(source.input.fallback);
    return fixed;
}

Case CaseLayout::base(const io::TableReader& table, const io::RecordBlock& rows, std::size_t row) const {
    Case fixed = base();
    if (recalled_column_) fixed.recalled = trim(rows.text(row, *recalled_column_));
    for (std::size_t slot = 0; slot < sources_.size(); ++slot) {
        const Source& source = sources_[slot];
        if (!source.column) continue;
        const std::string_view text = rows.text(row, *source.column);
        const auto read = [&] {
            // R writes NA for an input that was left to the tool, and the formats that cannot leave a cell empty mark
            // it.
            const bool is_marked_absent =
                source.input.is_optional && (text == "NA" || (table.delimiter() == ' ' && io::is_missing_value(text)));
            if (!text.empty() && !is_marked_absent) fixed.cells[slot] = source.parameter->parse(text, *session_);
            if (fixed.cells[slot].index() == 0 && !source.input.is_optional)
                fail("expected a value, got an empty cell");
        };
        with_context([&] { return table.place(rows.line(row), *source.column); }, read);
    }
    for (const std::size_t column : passed_columns_) fixed.cells.push_back(passed_cell(table, rows.field(row, column)));
    return fixed;
}

std::vector<std::size_t> CaseLayout::numeric_columns() const {
    std::vector<std::size_t> columns;
    for (const Source& source : sources_) {
        if (source.column && source.parameter->kind <= Kind::complex) columns.push_back(*source.column);
    }
    return columns;
}

std::optional<std::size_t> CaseLayout::column_of(std::size_t slot) const {
    return slot < input_count() ? sources_[slot].column : passed_columns_[slot - input_count()];
}

void CaseLayout::move_to(Case& target, std::int64_t index) const {
    for (const SweptInput& input : swept_) target.cells[input.slot] = input.axis.at(position(input, index));
}

io::Cell passed_cell(const io::TableReader& table, const io::Field& field) {
    const bool decimal_comma = table.delimiter() == ';' && field.text.find(',') != std::string::npos;
    const auto number = decimal_comma ? parse_decimal(replace_all(field.text, ",", ".")) : std::nullopt;
    return number ? io::Cell(*number) : field.cell();
}

}  // namespace paraopt::cli
