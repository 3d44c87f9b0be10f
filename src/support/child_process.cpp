#include "support/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdint>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/interrupt.hpp"

extern char** environ;  // NOLINT(readability-redundant-declaration): not every system declares it

namespace paraopt {
namespace {

/// It stands before each message. The end of the stream could not mark a message's end, since another thread's fork may
/// hold a copy of the socket.
struct MessageHeading {
    std::uint64_t size;
    std::int64_t note;  ///< for a request the most seconds, or 0; for an answer, whether it is an Error's message
};

std::string& helper_program() {
    static std::string path;
    return path;
}

/// One end of the connection. It looks for a reason to stop whenever the other end is silent for a moment.
class Connection {
  public:
    explicit Connection(int socket, pid_t child = 0) : socket_(socket), child_(child) {}
    ~Connection() {
        close(socket_);
        if (child_ <= 0 || has_ended()) return;
        kill(child_, SIGKILL);
        while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) continue;
    }
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    // These two return whether the whole message passed.
    bool send_message(std::string_view text, std::int64_t note) {
        MessageHeading heading = {text.size(), note};
        const auto write = [&](const char* bytes, std::size_t size) {
            return transfer(POLLOUT, size, [&](std::size_t done) {
                return send(socket_, bytes + done, size - done, MSG_NOSIGNAL | MSG_DONTWAIT);
            });
        };
        return write(reinterpret_cast<const char*>(&heading), sizeof heading) && write(text.data(), text.size());
    }

    bool receive_message(std::string& text, std::int64_t& note) {
        const auto read = [&](char* bytes, std::size_t size) {
            return transfer(POLLIN, size,
                            [&](std::size_t done) { return recv(socket_, bytes + done, size - done, MSG_DONTWAIT); });
        };
        MessageHeading heading = {};
        if (!read(reinterpret_cast<char*>(&heading), sizeof heading)) return false;
        note = heading.note;
        text.resize(heading.size);
        return read(text.data(), text.size());
    }

  private:
    template <class Move>
    bool transfer(short event, std::size_t size, const Move& move) {
        constexpr int moment = 50;  // in milliseconds
        for (std::size_t done = 0; done < size;) {
            const bool had_ended = has_ended();
            const ssize_t count = move(done);
            if (count > 0) {
                done += static_cast<std::size_t>(count);
                continue;
            }
            if (count == 0 || had_ended || (errno != EAGAIN && errno != EINTR)) return false;
            pollfd watched = {socket_, event, 0};
            poll(&watched, 1, moment);
            stop_if_asked();
        }
        return true;
    }

    bool has_ended() {
        if (child_ > 0 && waitpid(child_, nullptr, WNOHANG) != 0) child_ = -1;
        return child_ < 0;
    }

    int socket_;
    pid_t child_;  ///< 0 in the child itself, and −1 once it has ended
};

/// The child must not run its parent's handlers, write to its standard error, or leave a core file.
void detach_child() {
    for (int number = 1; number < NSIG; ++number) (void)std::signal(number, SIG_DFL);
    (void)std::signal(SIGINT, SIG_IGN);  // the parent decides what Ctrl-C means
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    const rlimit no_core = {0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
}

[[noreturn]] void answer_and_exit(const ChildTask& task, int socket) noexcept {
    detach_child();
    const WorkScope scope(nullptr);
    Connection parent(socket);
    std::string request;
    std::int64_t seconds = 0;
    try {
        if (!parent.receive_message(request, seconds)) _exit(EXIT_FAILURE);
        const rlimit cpu = {static_cast<rlim_t>(seconds), static_cast<rlim_t>(seconds)};
        if (seconds > 0) setrlimit(RLIMIT_CPU, &cpu);
        parent.send_message(task.answer(request), 0);
    } catch (const std::bad_alloc&) {
        parent.send_message("out of memory", 1);
    } catch (const Error& error) {
        parent.send_message(error.what(), 1);
    }
    _exit(EXIT_SUCCESS);
}

/// Returns 0, or the cause of the failure as `errno` has it.
int spawn_helper(const ChildTask& task, int socket, pid_t& child) {
    std::string program = helper_program();
    std::string name = task.name;
    const std::array<char*, 3> arguments = {program.data(), name.data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
    const int cause = posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

}  // namespace

void use_helper_program(std::string path) { helper_program() = std::move(path); }

bool has_helper_program() { return !helper_program().empty(); }

std::optional<std::string> ask_child(const ChildTask& task, std::string_view request,
                                     std::optional<int> most_cpu_seconds) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0)
        fail("cannot start a child process: {}", std::strerror(errno));
    for (const int end : ends) fcntl(end, F_SETFD, FD_CLOEXEC);
    const auto [own_end, childs_end] = ends;
    pid_t child = 0;
    int cause = 0;
    if (has_helper_program()) {
        cause = spawn_helper(task, childs_end, child);
    } else if ((child = fork()) == 0) {
        close(own_end);
        answer_and_exit(task, childs_end);
    } else if (child < 0) {
        cause = errno;
    }
    close(childs_end);
    Connection connection(own_end, cause == 0 ? child : 0);
    if (cause != 0)
        fail("cannot start {}: {}", has_helper_program() ? helper_program() : "a child process", std::strerror(cause));

    std::string answer;
    std::int64_t is_error = 0;
    if (!connection.send_message(request, most_cpu_seconds.value_or(0)) ||
        !connection.receive_message(answer, is_error))
        return std::nullopt;
    if (is_error != 0) throw Error(answer);
    return answer;
}

void serve_parent(std::span<const ChildTask> tasks, std::string_view name) {
    for (const ChildTask& task : tasks) {
        if (task.name == name) answer_and_exit(task, STDIN_FILENO);
    }
    _exit(EXIT_FAILURE);
}

}  // namespace paraopt
