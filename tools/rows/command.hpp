#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace paraopt::cli {

struct Option {
    std::string name;   ///< with underscores, as a column is named
    std::string value;  ///< what the help calls the value; empty for a switch
    std::string help;
    std::vector<std::string> choices = {};
    std::string group = "Options";
    bool is_list = false;
    char letter = '\0';
    bool is_output = false;  ///< the value is a file that the tool writes
};

/// An option whose value is a file that the tool writes.
[[nodiscard]] inline Option output_option(const std::string& name, const std::string& help) {
    return {.name = name, .value = "FILE", .help = help, .is_output = true};
}

struct Example {
    std::string purpose;
    std::string command;
};

/// A column of results.
struct ColumnHelp {
    std::string_view name;
    std::string_view meaning;
};

/// An executable's command line. The parser, the help, the man page, the reference page and the completion all come
/// from it. An option's help ends in "(default: …)" if the option has one.
struct Command {
    std::string name;
    std::string summary;
    std::vector<Example> examples = {};
    std::vector<Option> options = {};
    std::string operands = {};  ///< what the FILE operands are; empty if there are none
    std::vector<ColumnHelp> columns = {};
};

/// `sigma_hat` becomes `--sigma-hat`.
[[nodiscard]] std::string flag_name(std::string_view name);

class Arguments {
  public:
    std::map<std::string, std::vector<std::string>, std::less<>> values;
    std::vector<std::string> operands;

    [[nodiscard]] bool has(std::string_view name) const { return values.contains(name); }
    [[nodiscard]] std::string text(std::string_view name, const std::string& fallback = "") const;
    [[nodiscard]] std::optional<double> number(std::string_view name) const;
    [[nodiscard]] std::optional<std::int64_t> whole(std::string_view name, std::int64_t least, std::int64_t most) const;
};

enum ExitStatus { success = 0, answer_is_no = 1, bad_input = 2 };

}  // namespace paraopt::cli
