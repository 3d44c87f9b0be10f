#include "plot/gnuplot.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <memory>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

extern "C" char** environ;  // NOLINT(readability-redundant-declaration): not every unistd.h declares it

namespace paraopt::cli {
namespace {

/// A file with no name, which cannot fill up and block as a pipe can.
class ScratchFile {
  public:
    explicit ScratchFile(const std::string& text = "") : file_(std::tmpfile(), &std::fclose) {
        if (!file_ || std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
            std::fflush(file_.get()) != 0) {
            fail("cannot write a temporary file: {}", std::strerror(errno));
        }
        std::rewind(file_.get());
    }

    [[nodiscard]] int descriptor() const { return fileno(file_.get()); }

    [[nodiscard]] std::string text() const {
        std::rewind(file_.get());
        std::string all;
        std::array<char, 65536> piece{};
        while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file_.get()))
            all.append(piece.data(), count);
        return all;
    }

  private:
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

}  // namespace

std::string run_gnuplot(const std::string& script) {
    const std::array streams = {ScratchFile(script), ScratchFile(), ScratchFile()};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (int stream = 0; stream < 3; ++stream)
        posix_spawn_file_actions_adddup2(&actions, streams.at(stream).descriptor(), stream);
    std::array<std::string, 3> arguments = {"gnuplot", "--default-settings", "/dev/stdin"};
    const std::array<char*, 4> argv = {arguments[0].data(), arguments[1].data(), arguments[2].data(), nullptr};
    pid_t child = 0;
    const int error = posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) {
        fail(
            "cannot run gnuplot ({}); install it with `apt install gnuplot-nox` or `brew install gnuplot`, or use "
            "--script",
            std::strerror(error));
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    if (status != 0) fail("gnuplot failed: {}", trim(split(trim(streams[2].text()), "\n").back()));
    return streams[1].text();
}

}  // namespace paraopt::cli
