#pragma once

#include <string>

namespace paraopt::io {

/// Gives the open file the owner, group and permissions of the file at `path`. Returns whether renaming it over that
/// file then changes nothing but the content. It does not if the owner cannot be set, or if the old file has other
/// names or extended attributes, such as an access control list.
[[nodiscard]] bool take_identity_of(const std::string& path, int descriptor);

/// Copies the open file's content over that of the file at `path`. A full disk leaves that file as it was, and signals
/// wait until the copy is done. Returns false, with errno set, on failure.
[[nodiscard]] bool overwrite_in_place(const std::string& path, int descriptor);

/// Returns once no other thread is inside `overwrite_in_place`. Safe in a signal handler.
void wait_for_overwrites() noexcept;

}  // namespace paraopt::io
