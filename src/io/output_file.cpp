#include "paraopt/io/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstring>
#include <filesystem>
#include <utility>

#include "io/codecs.hpp"
#include "io/replace_file.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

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

Compression compression_for_path(std::string_view path) {
    return lower_case(path).ends_with(".gz") ? Compression::gzip : Compression::none;
}

std::string follow_links(const std::string& path) {
    constexpr int longest_chain = 40;  // as Linux has it
    std::filesystem::path target = path;
    for (int links = 0; links < longest_chain; ++links) {
        std::error_code is_no_link;
        const auto next = std::filesystem::read_symlink(target, is_no_link);
        if (is_no_link) return target;
        target = target.parent_path() / next;
    }
    fail("{}: cannot write: {}", path, std::strerror(ELOOP));
}

OutputFile::OutputFile(const std::string& path, Compression compression) : name_(path) {
    if (compression == Compression::gzip) deflater_ = std::make_unique<Deflater>();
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
    open_temporary(path);
}

void OutputFile::open_temporary(const std::string& path) {
    target_ = follow_links(path);
    for (int attempt = 0; descriptor_ < 0; ++attempt) {
        temporary_ = std::filesystem::path(target_).parent_path() / formatted(".paraopt-{}-{}.part", getpid(), attempt);
        descriptor_ = open(temporary_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor_ < 0 && errno != EEXIST) reject();
    }
    swap_unfinished(nullptr, temporary_.c_str());
    can_rename_ = take_identity_of(target_, descriptor_);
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

void OutputFile::write(std::string_view bytes) { deflater_ ? write_raw(deflater_->pack(bytes)) : write_raw(bytes); }

void OutputFile::write_raw(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
        if (count < 0 && errno != EINTR) reject();
        if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
    }
}

void OutputFile::commit() {
    if (deflater_) write_raw(std::exchange(deflater_, nullptr)->finish());
    if (temporary_.empty()) return;
    if (can_rename_) {
        if (fsync(descriptor_) != 0 || close(std::exchange(descriptor_, -1)) != 0) reject();
        if (rename(temporary_.c_str(), target_.c_str()) != 0) reject();
    } else {
        if (!overwrite_in_place(target_, descriptor_)) reject();
        unlink(temporary_.c_str());
    }
    release();
}

void discard_unfinished_files() noexcept {
    wait_for_overwrites();
    for (const auto& slot : unfinished_files) {
        if (const char* path = slot.load()) unlink(path);
    }
}

}  // namespace paraopt::io
