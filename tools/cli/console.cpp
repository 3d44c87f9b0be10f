#include "cli/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <set>
#include <utility>

#include "paraopt/detail/format.hpp"

namespace paraopt::cli {
namespace {

struct Console {
    std::mutex mutex;
    std::string program;
    std::string activity;
    std::set<std::string> warned;
    bool muted = false;
    bool line_shown = false;

    void clear_line() {
        if (std::exchange(line_shown, false)) std::fputs("\r\033[K", stderr);
    }
};

Console& console() {
    static Console instance;
    return instance;
}

void set_activity(const std::string& activity) {
    const std::lock_guard lock(console().mutex);
    console().activity = activity;
}

}  // namespace

void set_program_name(const std::string& name) { console().program = name; }

void mute_console() { console().muted = true; }

void report(std::string_view message) {
    const std::lock_guard lock(console().mutex);
    if (console().muted) return;
    std::string line = formatted("{}: {}", console().program, message);
    std::ranges::replace(line, '\n', ' ');
    console().clear_line();
    std::fputs((line + "\n").c_str(), stderr);
}

void warn(const std::string& message) {
    {
        const std::lock_guard lock(console().mutex);
        if (!console().warned.insert(message).second) return;
    }
    report("warning: " + message);
}

Session console_session() { return Session({report, warn, set_activity}); }

void beside_progress(const std::function<void()>& write) {
    static const bool shares_terminal = isatty(STDOUT_FILENO) != 0;
    std::unique_lock lock(console().mutex, std::defer_lock);
    if (shares_terminal) {
        lock.lock();
        console().clear_line();
    }
    write();
}

Progress::Progress(std::int64_t total) : total_(total) {
    if (isatty(STDERR_FILENO) != 0 && !console().muted) ticker_ = std::thread([this] { show_until_stopped(); });
}

Progress::~Progress() {
    if (!ticker_.joinable()) return;
    {
        const std::lock_guard lock(console().mutex);
        stopped_ = true;
        console().clear_line();
    }
    wake_.notify_one();
    ticker_.join();
}

void Progress::advance(std::int64_t cases) {
    const std::lock_guard lock(console().mutex);
    done_ += cases;
}

void Progress::show_until_stopped() {
    using namespace std::chrono_literals;
    const auto start = std::chrono::steady_clock::now();
    std::unique_lock lock(console().mutex);
    for (auto pause = 1000ms; !wake_.wait_for(lock, pause, [this] { return stopped_; }); pause = 100ms) {
        const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
        const double share = static_cast<double>(done_) / static_cast<double>(std::max<std::int64_t>(total_, 1));
        const std::string count =
            total_ > 0 ? formatted("{} of {} ({:.0f}%)", done_, total_, 100 * share) : formatted("{} done", done_);
        std::fputs(formatted("\r{}, {:.0f} s  {}\033[K", count, elapsed.count(), console().activity).c_str(), stderr);
        console().line_shown = true;
    }
}

}  // namespace paraopt::cli
