#include "cli/parser.hpp"

// CLI11 is slow to compile, so this is the only file that includes it.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "cli/manual.hpp"
#include "paraopt/io/output_file.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

CLI::Option* declare_option(CLI::App& app, const Option& option) {
    const std::string names = (option.letter != '\0' ? formatted("-{},", option.letter) : "") + flag_name(option.name);
    if (option.value.empty()) return app.add_flag(names)->disable_flag_override();
    CLI::Option* declared = app.add_option(names);
    return option.is_list ? declared->expected(1, -1)->allow_extra_args() : declared;
}

void check_choices(const Option& option, const std::string& value) {
    if (option.is_list || option.choices.empty() || contains(option.choices, value)) return;
    fail("{}: expected {}, got {}", flag_name(option.name), join(option.choices, " or "), excerpt(value));
}

}  // namespace

std::optional<Arguments> parse_arguments(const Command& command, int argc, const char* const* argv) {
    CLI::App app;
    std::string document;
    Arguments arguments;
    app.set_version_flag("--version", command.name + " " + PARAOPT_VERSION);
    app.add_option("--generate", document);
    // Declaring an option costs more than computing a bound, so only those on this command line are declared.
    const std::vector<std::string_view> given(argv + 1, argv + argc);
    std::vector<std::pair<const Option*, CLI::Option*>> declared;
    for (const Option& option : command.options) {
        const auto mentions = [flag = flag_name(option.name)](std::string_view word) { return word.starts_with(flag); };
        if (option.letter != '\0' || std::ranges::any_of(given, mentions)) {
            declared.emplace_back(&option, declare_option(app, option));
        }
    }
    if (!command.operands.empty()) app.add_option("FILE", arguments.operands);

    const auto print = [](const std::string& text) {
        io::OutputFile().write(text);
        return std::nullopt;
    };
    try {
        app.parse(argc, argv);
    } catch (const CLI::CallForHelp&) {
        return print(help_text(command));
    } catch (const CLI::CallForVersion& version) {
        return print(formatted("{}\n", version.what()));
    } catch (const CLI::ExtrasError&) {
        fail("unexpected argument {}; see --help", excerpt(app.remaining().at(0)));
    }
    if (document == "man") return print(man_page(command));
    if (document == "bash") return print(bash_completion(command));
    if (!document.empty()) fail("--generate: expected man or bash, got {}", excerpt(document));

    for (const auto& [option, parsed] : declared) {
        if (parsed->count() == 0) continue;
        const auto& values = arguments.values[option->name] = parsed->results();
        for (const std::string& value : values) {
            const bool is_flag = value.starts_with("--") && !option->value.empty();
            if (value.empty() || is_flag) fail("{}: expected a value", flag_name(option->name));
            check_choices(*option, value);
        }
        if (values.size() > 1 && !option->is_list && !option->value.empty()) {
            fail("{}: expected once, got {} times", flag_name(option->name), values.size());
        }
    }
    return arguments;
}

}  // namespace paraopt::cli
