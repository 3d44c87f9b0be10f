#pragma once

#include <string>
#include <string_view>

namespace paraopt::io {

/// How a file stored its text.
struct Encoding {
    std::string charset = "UTF-8";
    bool byte_order_mark = false;
    bool gzip = false;
};

/// Turns UTF-8 text back into the bytes of such a file.
[[nodiscard]] std::string encode(std::string_view text, const Encoding& encoding);

[[nodiscard]] bool is_utf8(std::string_view text);

}  // namespace paraopt::io
