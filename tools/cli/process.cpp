#include "cli/process.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>

#include "paraopt/io/output_file.hpp"
#include "rows/command.hpp"

namespace paraopt::cli {
namespace {

std::atomic<bool> is_guarding_exit = false;

void end_by_signal(int number) {
    io::discard_unfinished_files();
    std::signal(number, SIG_DFL);
    std::raise(number);
}

void end_by_exit() {
    if (!is_guarding_exit) return;
    io::discard_unfinished_files();
    std::_Exit(bad_input);
}

/// Each stand-in is opened the wrong way round, so that using the stream still fails.
void fill_closed_streams() {
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
}

mode_t input_mode() {
    struct stat status {};
    return fstat(STDIN_FILENO, &status) == 0 ? status.st_mode : 0;
}

}  // namespace

void prepare_process() {
    fill_closed_streams();
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    // Batch systems send the later ones at a limit. One that is ignored, as under nohup, stays so.
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGALRM, SIGXCPU, SIGUSR1, SIGUSR2}) {
        struct sigaction before {};
        if (sigaction(number, nullptr, &before) == 0 && before.sa_handler == SIG_DFL)
            std::signal(number, end_by_signal);
    }
    std::atexit(end_by_exit);
}

ExitGuard::ExitGuard() { is_guarding_exit = true; }

ExitGuard::~ExitGuard() { is_guarding_exit = false; }

bool is_input_redirected() {
    const mode_t mode = input_mode();
    return S_ISFIFO(mode) || S_ISREG(mode) || S_ISSOCK(mode);
}

bool is_input_waiting() {
    int bytes = 0;
    return S_ISFIFO(input_mode()) && ioctl(STDIN_FILENO, FIONREAD, &bytes) == 0 && bytes > 0;
}

}  // namespace paraopt::cli
