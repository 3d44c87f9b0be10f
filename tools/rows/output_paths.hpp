#pragma once

// Checks on the names of the files that a run writes, made before it starts.

#include "rows/tool.hpp"

namespace paraopt::cli {

struct NamedPath {
    std::string role;  ///< such as `--history`, for a message
    std::string path;  ///< `-` is standard output, or standard input
};

/// The files that the request's parameters read, and those that the tool's own options write.
[[nodiscard]] std::vector<NamedPath> input_files(const Tool& tool, const Request& request);
[[nodiscard]] std::vector<NamedPath> output_files(const Tool& tool, const Request& request);

/// Throws if the ending promises a format that is not text, such as .png or .xlsx.
void check_ending(const NamedPath& output);

/// Throws if an output is the same file as another output or as an input, under any name.
void check_distinct(const std::vector<NamedPath>& outputs, const std::vector<NamedPath>& inputs = {});

}  // namespace paraopt::cli
