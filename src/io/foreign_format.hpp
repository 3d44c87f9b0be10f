#pragma once

#include <string_view>

namespace paraopt::io {

/// Throws if a file's first bytes are those of a known format that is not read. The message names the format, and says
/// how to convert it.
void refuse_foreign_format(std::string_view start);

}  // namespace paraopt::io
