#include "paraopt/io/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstring>
#include <filesystem>
#include <utility>

#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

std::array<std::atomic<const char*>, 64> unfinished_files;

void swap_unfinished(const char* from, const char* to) {
    for (auto& slot : unfinished_files) {
        const char* expected = from;
        if (slot.compare_exchange_strong(expected, to)) return;
    }
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : name_(path) {
    if (path.empty() || path == "-" || path == "/dev/stdout") {
        name_ = "standard output";
        descriptor_ = STDOUT_FILENO;
        return;
    }
    struct stat existing {};
    const bool exists = stat(path.c_str(), &existing) == 0;
    const bool is_stream = path == "/dev/stderr" || path.starts_with("/dev/fd/") || path.starts_with("/proc/self/fd/");
    if (exists && (is_stream || !S_ISREG(existing.st_mode))) {
        descriptor_ = open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
        if (descriptor_ < 0) reject();
        return;
    }
    if (exists && access(path.c_str(), W_OK) != 0) reject();
    std::error_code ignored;
    const auto target = exists ? std::filesystem::canonical(path, ignored) : std::filesystem::path(path);
    target_ = target;
    for (int attempt = 0; descriptor_ < 0; ++attempt) {
        temporary_ = target.parent_path() / formatted(".paraopt-{}-{}.part", getpid(), attempt);
        descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor_ < 0 && errno != EEXIST) reject();
    }
    swap_unfinished(nullptr, temporary_.c_str());
    if (exists) fchmod(descriptor_, existing.st_mode & 0777U);
}

OutputFile::~OutputFile() {
    if (descriptor_ >= 0 && descriptor_ != STDOUT_FILENO) close(descriptor_);
    if (!temporary_.empty()) unlink(temporary_.c_str());
    release();
}

void OutputFile::release() {
    swap_unfinished(temporary_.c_str(), nullptr);
    temporary_.clear();
}

void OutputFile::reject() const {
    if (errno == EPIPE) throw ClosedPipe();
    fail("{}: cannot write: {}", name_, std::strerror(errno));
}

void OutputFile::write(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
        if (count < 0 && errno != EINTR) reject();
        if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
    }
}

void OutputFile::commit() {
    if (temporary_.empty()) return;
    if (fsync(descriptor_) != 0 || close(std::exchange(descriptor_, -1)) != 0) reject();
    if (rename(temporary_.c_str(), target_.c_str()) != 0) reject();
    release();
}

void discard_unfinished_files() noexcept {
    for (const auto& slot : unfinished_files) {
        if (const char* path = slot.load()) unlink(path);
    }
}

}  // namespace paraopt::io
