#pragma once

#include "rows/command.hpp"

namespace paraopt::cli {

/// Empty if the help, the version or a generated document was asked for, and has been printed.
[[nodiscard]] std::optional<Arguments> parse_arguments(const Command& command, int argc, const char* const* argv);

}  // namespace paraopt::cli
