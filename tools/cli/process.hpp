#pragma once

// The standard streams, the signals and the exit of a tool's process.

namespace paraopt::cli {

/// Call this first. It sees to it that no file is opened in the place of a closed standard stream, that a closed pipe
/// shows as a failed write, and that a fatal signal leaves no unfinished file.
void prepare_process();

/// While it lives, a library that gives up by calling exit(), as OpenMP's does, ends the process as a failure does:
/// with status 2 and no unfinished file. Its own status would be 1, which means "no".
class ExitGuard {
  public:
    ExitGuard();
    ~ExitGuard();
    ExitGuard(const ExitGuard&) = delete;
    ExitGuard& operator=(const ExitGuard&) = delete;
};

/// Whether standard input is a pipe or a file, and not a terminal or /dev/null.
[[nodiscard]] bool is_input_redirected();

/// Whether a pipe on standard input holds data that nobody has read.
[[nodiscard]] bool is_input_waiting();

}  // namespace paraopt::cli
