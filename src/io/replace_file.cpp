#include "io/replace_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

std::atomic<int> overwrites_under_way = 0;

/// The system gives a new file its security label, so that one does not count.
bool has_extended_attributes([[maybe_unused]] const std::string& path) {
#ifdef __linux__
    std::array<char, 4096> list{};
    const ssize_t length = listxattr(path.c_str(), list.data(), list.size());
    if (length < 0) return errno == ERANGE;
    const auto names = split({list.data(), static_cast<std::size_t>(length)}, {"\0", 1});
    return std::ranges::any_of(names, [](auto name) { return !name.empty() && !name.starts_with("security."); });
#else
    return false;
#endif
}

bool copy_bytes(int from, int to, off_t begin, off_t end) {
    std::vector<char> piece(std::size_t{1} << 16U);
    while (begin < end) {
        const ssize_t count = pread(from, piece.data(), std::min<std::size_t>(piece.size(), end - begin), begin);
        const ssize_t written = count > 0 ? pwrite(to, piece.data(), static_cast<std::size_t>(count), begin) : -1;
        if (written <= 0) return false;
        begin += written;
    }
    return true;
}

/// The part past the old end goes first, as only that part needs more of the disk.
bool copy_content(int from, int to) {
    const off_t old_size = lseek(to, 0, SEEK_END);
    const off_t size = lseek(from, 0, SEEK_END);
    if (old_size < 0 || size < 0) return false;
    const bool copied = copy_bytes(from, to, old_size, size) && copy_bytes(from, to, 0, std::min(old_size, size));
    return ftruncate(to, copied ? size : old_size) == 0 && copied && fsync(to) == 0;
}

}  // namespace

bool take_identity_of(const std::string& path, int descriptor) {
    constexpr mode_t permissions = 0777;
    struct stat old {};
    if (stat(path.c_str(), &old) != 0) return true;
    const bool is_owned = fchown(descriptor, old.st_uid, old.st_gid) == 0;
    const bool is_permitted = fchmod(descriptor, old.st_mode & permissions) == 0;
    return is_owned && is_permitted && old.st_nlink == 1 && !has_extended_attributes(path);
}

bool overwrite_in_place(const std::string& path, int descriptor) {
    const int target = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (target < 0) return false;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    ++overwrites_under_way;
    const bool copied = copy_content(descriptor, target);
    const bool closed = close(target) == 0;
    --overwrites_under_way;
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    return copied && closed;
}

void wait_for_overwrites() noexcept {
    while (overwrites_under_way > 0) continue;
}

}  // namespace paraopt::io
