#include "python/binding/declarations.hpp"

#include "analyses/analyses.hpp"
#include "python/binding/values.hpp"
#include "solve/forecast_tool.hpp"
#include "solve/solve_tool.hpp"

namespace paraopt::python {
namespace {

using cli::Kind;

constexpr cli::Choices<Kind, 11> kinds = {{{{"real", Kind::real},
                                            {"real", Kind::positive},
                                            {"real", Kind::non_negative},
                                            {"weight", Kind::weight},
                                            {"whole", Kind::whole},
                                            {"complex", Kind::complex},
                                            {"range", Kind::range},
                                            {"text", Kind::choice},
                                            {"propagator", Kind::propagator},
                                            {"data", Kind::path},
                                            {"text", Kind::text}}}};

std::string kind_of(const cli::Option& option) {
    if (option.value.empty()) return "switch";
    if (option.is_output) return "output";
    return option.is_list ? "list" : "option";
}

}  // namespace

const cli::Tool& tool_named(const std::string& name) {
    static cli::World alone;
    // They are never destroyed, as a job may still use one while the process ends.
    static const auto* const tools =
        new std::map<std::string, cli::Tool>{{"prop", cli::prop_tool()},
                                             {"bound", cli::bound_tool()},
                                             {"radius", cli::radius_tool()},
                                             {"precond", cli::precond_tool()},
                                             {"design", cli::design_tool()},
                                             {"solve", cli::solve_tool(alone, {.takes_functions = true})},
                                             {"forecast", cli::forecast_tool(true)}};
    return tools->at(name);
}

py::dict declaration_of(const std::string& name) {
    const cli::Tool& tool = tool_named(name);
    py::list keywords;
    for (const cli::Parameter& parameter : tool.parameters) {
        const std::string kind = parameter.varies_in_time ? "signal" : kinds.name_of(parameter.kind);
        keywords.append(py::make_tuple(parameter.name, kind, parameter.help, texts_of(parameter.choices)));
    }
    for (const cli::Option& option : tool.command.options)
        keywords.append(py::make_tuple(option.name, kind_of(option), option.help, texts_of(option.choices)));
    py::dict columns;
    for (const auto& [column, meaning] : tool.command.columns) columns[text_of(column)] = text_of(meaning);
    py::dict declaration;
    declaration["summary"] = tool.command.summary;
    declaration["keywords"] = keywords;
    declaration["columns"] = columns;
    return declaration;
}

}  // namespace paraopt::python
