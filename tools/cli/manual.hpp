#pragma once

#include "rows/command.hpp"

namespace paraopt::cli {

[[nodiscard]] std::string help_text(const Command& command);
[[nodiscard]] std::string man_page(const Command& command);
/// The tool's page in docs/reference/.
[[nodiscard]] std::string reference_page(const Command& command);
[[nodiscard]] std::string bash_completion(const Command& command);

}  // namespace paraopt::cli
