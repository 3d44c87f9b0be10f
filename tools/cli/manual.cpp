#include "cli/manual.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

constexpr std::string_view exit_statuses =
    "The exit status is 0 for success, 1 if the answer is no, and 2 for bad usage, bad input or a failed write.";

/// All options, gathered by group in order of first appearance.
std::vector<Option> documented_options(const Command& command) {
    std::vector<Option> options = command.options;
    options.push_back({"generate",
                       "KIND",
                       "print the man page, the reference page or the bash completion",
                       {"man", "markdown", "bash"},
                       "About"});
    options.push_back({"version", "", "print the version", {}, "About"});
    options.push_back({"help", "", "print this help", {}, "About", false, 'h'});
    std::vector<std::string> groups;
    for (const Option& option : options) groups.push_back(option.group);
    std::ranges::stable_sort(options, {}, [&](const Option& option) { return index_of(groups, option.group); });
    return options;
}

std::string option_usage(const Option& option) {
    return formatted("{}{}{}{}", option.letter != '\0' ? formatted("-{}, ", option.letter) : "", flag_name(option.name),
                     option.value.empty() ? "" : " ", option.value);
}

std::string option_meaning(const Option& option) {
    const bool lists_choices = !option.choices.empty() && option.value != "METHOD";
    return lists_choices ? formatted("{} [{}]", option.help, join(option.choices, ", ")) : option.help;
}

std::string wrapped(std::string_view text, std::size_t indent) {
    constexpr std::size_t width = 100;
    std::string lines;
    std::size_t column = indent;
    for (const auto word : words(text)) {
        if (column > indent) {
            const bool full = column + 1 + word.size() > width;
            lines += full ? "\n" + std::string(indent, ' ') : " ";
            column = full ? indent : column + 1;
        }
        lines += word;
        column += word.size();
    }
    return lines + "\n";
}

std::string roff(std::string_view text) {
    return "\\&" + replace_all(replace_all(replace_all(std::string(text), "\\", "\\e"), "-", "\\-"), "'", "\\(aq");
}

/// Plain text, with its flags as code and nothing else that Markdown would take for markup.
std::string markdown(std::string_view text) {
    std::vector<std::string> marked;
    for (const std::string_view word : words(text)) {
        const std::size_t end = word.find_last_not_of(",.;:") + 1;
        const bool is_code = word.starts_with("--") || word.find_first_of("_[") != std::string_view::npos;
        marked.push_back(is_code && !word.starts_with('[') ? formatted("`{}`{}", word.substr(0, end), word.substr(end))
                                                           : replace_all(std::string(word), "|", "&#124;"));
    }
    return join(marked, " ");
}

std::string option_row(const Option& option) {
    constexpr std::string_view lead = " (default: ";
    const std::string_view help = option.help;
    const std::size_t at = std::min(help.find(lead), help.size());
    const std::string_view usual =
        at < help.size() ? help.substr(at + lead.size(), help.size() - at - lead.size() - 1) : "";
    const bool lists_choices = !option.choices.empty() && option.value != "METHOD";
    return formatted("| `{}` | {}{} | {} |\n", option_usage(option), markdown(help.substr(0, at)),
                     lists_choices ? formatted(". One of `{}`", join(option.choices, "`, `")) : "", markdown(usual));
}

std::string synopsis(const Command& command) {
    return command.name + (command.operands.empty() ? " [OPTION]..." : " [OPTION]... [FILE]...");
}

}  // namespace

std::string help_text(const Command& command) {
    std::string text = formatted("Usage: {}\n\n{}", synopsis(command), wrapped(command.summary, 0));
    if (!command.operands.empty()) text += wrapped(command.operands, 0);
    text += "\nExamples:\n";
    for (const Example& example : command.examples)
        text += formatted("  # {}\n  {}\n", example.purpose, example.command);
    std::string group;
    for (const Option& option : documented_options(command)) {
        if (option.group != group) text += formatted("\n{}:\n", group = option.group);
        text += formatted("  {:<28} {}", option_usage(option), wrapped(option_meaning(option), 31));
    }
    if (!command.columns.empty()) text += "\nResult columns:\n";
    for (const auto& [name, meaning] : command.columns) text += formatted("  {:<28} {}", name, wrapped(meaning, 31));
    return text + "\n" + wrapped(exit_statuses, 0);
}

std::string man_page(const Command& command) {
    std::string text =
        formatted(".TH {0} 1 \"\" \"paraopt {1}\"\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}\n", command.name,
                  PARAOPT_VERSION, command.summary.substr(0, command.summary.find(". ")), roff(synopsis(command)));
    text += formatted(".SH DESCRIPTION\n{}\n{}\n.SH OPTIONS\n", roff(command.summary), roff(command.operands));
    std::string group;
    for (const Option& option : documented_options(command)) {
        if (option.group != group) text += formatted(".SS {}\n", roff(group = option.group));
        text += formatted(".TP\n.B {}\n{}\n", roff(option_usage(option)), roff(option_meaning(option)));
    }
    if (!command.columns.empty()) text += ".SH RESULT COLUMNS\n";
    for (const auto& [name, meaning] : command.columns)
        text += formatted(".TP\n.B {}\n{}\n", roff(name), roff(meaning));
    text += ".SH EXAMPLES\n";
    for (const Example& example : command.examples) {
        text += formatted(".PP\n{}\n.RS\n.EX\n{}\n.EE\n.RE\n", roff(example.purpose), roff(example.command));
    }
    return text + formatted(".SH EXIT STATUS\n{}\n", exit_statuses);
}

std::string reference_page(const Command& command) {
    std::string text = formatted(
        "# {0}\n\n<!-- Made by `{0} --generate markdown`. Edit the tool's declaration, not this page. -->\n\n{1}\n",
        command.name, markdown(command.summary));
    if (!command.operands.empty()) text += formatted("\n{}\n", markdown(command.operands));
    text += "\n```bash\n";
    for (const Example& example : command.examples) text += formatted("# {}\n{}\n", example.purpose, example.command);
    text += "```\n";
    std::string group;
    for (const Option& option : documented_options(command)) {
        if (option.group != group) {
            group = option.group;
            // What a group's name has in brackets holds for all of its flags.
            const std::size_t note = std::min(group.find(" ("), group.size());
            text += formatted("\n## {}\n\n", group.substr(0, note));
            if (note < group.size())
                text += formatted("Each takes {}.\n\n", group.substr(note + 2, group.size() - note - 3));
            text += "| flag | meaning | default |\n|---|---|---|\n";
        }
        text += option_row(option);
    }
    if (!command.columns.empty())
        text +=
            "\n## Result columns\n\nA row holds its inputs, and then those of these results that apply.\n\n| column | "
            "meaning |\n|---|---|\n";
    for (const auto& [name, meaning] : command.columns) text += formatted("| `{}` | {} |\n", name, markdown(meaning));
    return text + formatted("\n{}\n", exit_statuses);
}

std::string bash_completion(const Command& command) {
    std::vector<std::string> flags;
    std::string cases;
    for (const Option& option : documented_options(command)) {
        flags.push_back(flag_name(option.name));
        if (option.choices.empty()) continue;
        cases += formatted("        {}) words='{}' ;;\n", flags.back(), join(option.choices, " "));
    }
    return formatted(R"(_{0}() {{
    local current=${{COMP_WORDS[COMP_CWORD]}} words=
    case ${{COMP_WORDS[COMP_CWORD - 1]}} in
{2}        *) [[ $current == -* ]] && words='{3}' ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _{0} {1}
)",
                     replace_all(command.name, "-", "_"), command.name, cases, join(flags, " "));
}

}  // namespace paraopt::cli
