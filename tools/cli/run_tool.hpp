#pragma once

// The command line as a front end of the row loop.

#include "cli/run_command.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

/// The tool's command line: its parameters, its own options, and those of its output.
[[nodiscard]] Command full_command(const Tool& tool);

/// Runs the tool, and writes its rows. `table_text` stands in for the file that --input names.
ExitStatus run_rows(const Tool& tool, const Arguments& arguments, std::optional<std::string> table_text = std::nullopt);

/// The whole `main` of a tool that prints rows.
int run_tool(const Tool& tool, int argc, const char* const* argv);

}  // namespace paraopt::cli
