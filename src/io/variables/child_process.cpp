#include "io/variables/child_process.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

// A reply is the result or the message, and then one of these. A child that died leaves neither.
constexpr std::string_view result_mark = "\n(end of the result)";
constexpr std::string_view error_mark = "\n(end of the error)";

/// The child must not run its parent's handlers, write to its standard error, or leave a core file.
void detach_child(int most_cpu_seconds) {
    for (int number = 1; number < NSIG; ++number) (void)std::signal(number, SIG_DFL);
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    const rlimit no_core = {0, 0};
    const rlimit cpu = {static_cast<rlim_t>(most_cpu_seconds), static_cast<rlim_t>(most_cpu_seconds)};
    setrlimit(RLIMIT_CORE, &no_core);
    setrlimit(RLIMIT_CPU, &cpu);
}

[[noreturn]] void reply_and_exit(const std::function<std::string()>& work, int descriptor) noexcept {
    std::string reply;
    try {
        reply = work();
        reply += result_mark;
    } catch (const std::bad_alloc&) {
        reply = formatted("out of memory{}", error_mark);
    } catch (const Error& error) {
        reply = formatted("{}{}", error.what(), error_mark);
    }
    for (std::string_view rest = reply; !rest.empty();) {
        const ssize_t count = write(descriptor, rest.data(), rest.size());
        if (count < 0) _exit(EXIT_FAILURE);
        rest.remove_prefix(static_cast<std::size_t>(count));
    }
    _exit(EXIT_SUCCESS);
}

std::string read_to_end(int descriptor) {
    std::string bytes;
    std::string piece(std::size_t{1} << 16U, '\0');
    for (ssize_t count = 1; count > 0 || (count < 0 && errno == EINTR);) {
        count = read(descriptor, piece.data(), piece.size());
        if (count > 0) bytes.append(piece, 0, static_cast<std::size_t>(count));
    }
    return bytes;
}

}  // namespace

std::string run_in_child(const std::function<std::string()>& work, int most_cpu_seconds) {
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0) fail("cannot start a reader: {}", std::strerror(errno));
    const auto [from_child, to_parent] = ends;
    const pid_t child = fork();
    const int cause = errno;
    if (child == 0) {
        close(from_child);
        detach_child(most_cpu_seconds);
        reply_and_exit(work, to_parent);
    }
    close(to_parent);
    std::string reply = read_to_end(from_child);
    close(from_child);
    if (child < 0) fail("cannot start a reader: {}", std::strerror(cause));
    while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) continue;
    if (reply.ends_with(error_mark)) throw Error(reply.substr(0, reply.size() - error_mark.size()));
    if (!reply.ends_with(result_mark)) fail("the file is damaged or too large: its reader did not finish");
    reply.resize(reply.size() - result_mark.size());
    return reply;
}

}  // namespace paraopt::io
