#pragma once

#include <string>
#include <vector>

#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// What stands above the rows of a vector or a matrix in delimited text.
struct GridHeading {
    char delimiter = ',';
    std::vector<std::string> names;  ///< in lower case, without that of the labels; empty if there is no header
    bool has_labels = false;         ///< each row starts with pandas' index or R's row name
};

/// Leaves `source` at the first row of numbers. Each line above it is a comment, a title or the header, or else gets a
/// warning. A line that looks more like a damaged row is left in the source, so that its numbers are refused.
[[nodiscard]] GridHeading read_grid_heading(TextSource& source);

}  // namespace paraopt::io
