#include "cli/tool.hpp"

#include "cli/files.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/field.hpp"

namespace paraopt::cli {
namespace {

const io::Cell no_value;

}  // namespace

bool Request::in_table(std::string_view name) const { return contains(table_columns, name); }

bool Request::wants(std::string_view column) const { return contains(chosen_columns, column) || in_table(column); }

const io::Cell& Case::operator[](std::string_view name) const {
    const std::size_t index = index_of(names, name);
    return index < names.size() ? cells[index] : no_value;
}

std::optional<std::complex<double>> Case::complex(std::string_view name) const {
    return io::parse_complex(io::to_text((*this)[name]));
}

Propagator Case::propagator(std::string_view name) const { return load_propagator(text(name)); }

Objective Case::objective() const {
    return text("objective") == "tracking" ? Objective::tracking : Objective::terminal;
}

void Row::set(std::string_view column, io::Cell value) {
    std::erase_if(cells_, [&](const auto& cell) { return cell.first == column; });
    cells_.emplace_back(column, std::move(value));
}

const io::Cell& Row::operator[](std::string_view column) const {
    for (const auto& [name, value] : cells_) {
        if (name == column) return value;
    }
    return no_value;
}

std::optional<double> Row::note_on(const Notes& notes, std::string_view column) {
    const auto found = std::ranges::find(notes, column, &Notes::value_type::first);
    return found == notes.end() ? std::nullopt : std::optional(found->second);
}

double Row::slack(std::string_view column) const { return note_on(slacks_, column).value_or(0); }

std::optional<double> Row::earlier(std::string_view column) const { return note_on(earlier_, column); }

bool Plan::takes(std::string_view name) const { return std::ranges::find(inputs, name, &Input::name) != inputs.end(); }

void Plan::take_if_given(const Request& request, std::initializer_list<std::string_view> names) {
    for (const auto name : names) {
        if (request.has(name) && !takes(name)) inputs.push_back({std::string(name), {}, true});
    }
}

const Parameter& Tool::parameter(std::string_view name) const {
    const auto found = std::ranges::find(parameters, name, &Parameter::name);
    if (found == parameters.end()) fail("{} has no parameter {}", command.name, name);
    return *found;
}

std::vector<std::string> Tool::known_columns() const {
    std::vector<std::string> names = own_columns;
    for (const Parameter& parameter : parameters) names.push_back(parameter.name);
    return names;
}

std::vector<std::string> misspelt_columns(const std::vector<std::string>& columns, std::vector<std::string> known) {
    std::vector<std::string> unknown = columns;
    std::erase_if(unknown, [&](const std::string& name) { return contains(known, name); });
    std::erase_if(known, [&](const std::string& name) { return contains(columns, name); });
    std::vector<std::string> notes;
    for (const std::string& column : unknown) {
        const std::string hint = suggestion(column, known);
        if (!hint.empty()) notes.push_back(formatted("the column {} is not used{}", excerpt(column), hint));
    }
    return notes;
}

}  // namespace paraopt::cli
