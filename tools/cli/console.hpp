#pragma once

// Standard error: messages, and the progress line that they must not garble.

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

#include "rows/session.hpp"

namespace paraopt::cli {

void set_program_name(const std::string& name);

/// One line, after the program's name.
void report(std::string_view message);

/// Says each distinct warning once.
void warn(const std::string& message);

/// Silences this process, as all MPI ranks but one are.
void mute_console();

/// A tool's messages go to standard error, and its activity stands beside the progress.
[[nodiscard]] Session console_session();

/// Runs a write to standard output with the progress line out of its way.
void beside_progress(const std::function<void()>& write);

/// While it lives, and once a second has passed, it shows progress if standard error is a terminal.
class Progress {
  public:
    /// `total` is 0 if unknown.
    explicit Progress(std::int64_t total);
    ~Progress();
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;

    void advance(std::int64_t cases);

  private:
    void show_until_stopped();

    std::int64_t total_;
    std::int64_t done_ = 0;
    bool stopped_ = false;
    std::condition_variable wake_;
    std::thread ticker_;
};

}  // namespace paraopt::cli
