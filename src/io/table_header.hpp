#pragma once

#include <string>
#include <vector>

#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

struct TableHeader {
    std::vector<std::string> names;
    char delimiter = ',';
};

/// A known name in any letter case, with `-`, `.` or a space for `_`, becomes that name. Any other stays as written.
[[nodiscard]] std::string column_name(std::string_view written, const std::vector<std::string>& known);

/// Finds the header among titles and comments, and leaves `source` just after it.
[[nodiscard]] TableHeader find_header(TextSource& source, const std::vector<std::string>& known);

}  // namespace paraopt::io
