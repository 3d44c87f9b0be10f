#pragma once

#include "rows/command.hpp"

namespace paraopt::cli {

/// Runs `body`, and turns an error into one line after the tool's `name`, and status 2.
int run_guarded(const std::string& name, const std::function<ExitStatus()>& body);

/// The whole of a `main`: prepares the process, parses the command line, and runs `body` in that way.
int run_command(const Command& command, int argc, const char* const* argv,
                const std::function<ExitStatus(const Arguments&)>& body);

}  // namespace paraopt::cli
