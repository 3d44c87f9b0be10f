#pragma once

#include <functional>
#include <string>

namespace paraopt::io {

/// Runs `work` in a child process, and returns its result or throws its Error. It is for a reader that a damaged file
/// may crash, or keep busy for ever: that too becomes an Error.
[[nodiscard]] std::string run_in_child(const std::function<std::string()>& work, int most_cpu_seconds);

}  // namespace paraopt::io
