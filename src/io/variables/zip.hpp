#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace paraopt::io {

/// A file in a zip archive. It is a view of the archive's bytes.
struct ZipMember {
    std::string name;
    std::string_view packed;
    std::uint64_t size = 0;
    std::uint64_t checksum = 0;
    std::uint64_t method = 0;

    /// Throws if the result would pass `max_unpacked_bytes`, or fails its checksum.
    [[nodiscard]] std::string unpack() const;
    /// The first kilobytes, unchecked.
    [[nodiscard]] std::string start() const;
};

/// What the archive's central directory lists, with the 64-bit extension.
[[nodiscard]] std::vector<ZipMember> zip_members(std::string_view archive);

}  // namespace paraopt::io
