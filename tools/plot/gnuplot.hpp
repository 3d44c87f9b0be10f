#pragma once

#include <string>

namespace paraopt::cli {

/// Runs a script through gnuplot, with no shell, and returns what it wrote to standard output.
[[nodiscard]] std::string run_gnuplot(const std::string& script);

}  // namespace paraopt::cli
