#include "rows/tool.hpp"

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
    if (const auto change = changes.find(name); change != changes.end()) return change->second;
    const std::size_t index = index_of(names, name);
    return index < names.size() ? cells[index] : no_value;
}

std::optional<std::complex<double>> Case::complex(std::string_view name) const {
    return io::parse_complex(io::to_text((*this)[name]));
}

Propagator Case::propagator(std::string_view name) const {
    Propagator loaded = session->propagator(text(name));
    // A coarse method may be tuned to anything, but the fine one defines the answer.
    const auto* tableau = name == "fine" ? std::get_if<Tableau>(&loaded.scheme) : nullptr;
    if (const auto sum = tableau != nullptr ? inconsistent_weight_sum(*tableau) : std::nullopt) {
        warn(formatted("{}: the weights b add up to {:.7g} and not to 1, so this fine method solves another equation",
                       text(name), *sum));
    }
    return loaded;
}

std::string Case::key_without(std::string_view ignored) const {
    const auto passed_over = words(ignored);
    std::string key;
    for (const std::string& name : names) {
        if (!contains(passed_over, name)) key += name + '=' + io::to_text((*this)[name]) + '\n';
    }
    return key;
}

Objective Case::objective() const { return objectives.value_of(text("objective")); }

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

double Row::slack(std::string_view column) const {
    double most = 0;
    for (const auto& [name, slack] : slacks_) most = std::max(most, name == column ? slack : 0);
    return most;
}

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
