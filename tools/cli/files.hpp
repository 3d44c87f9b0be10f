#pragma once

#include <string>

#include "paraopt/io/text_source.hpp"
#include "paraopt/propagator/propagator.hpp"

namespace paraopt::cli {

/// From now on, a relative path that is not in the working directory is looked for beside this table.
void look_beside(const std::string& table_path);

[[nodiscard]] std::string locate(const std::string& path);

struct VariablePath {
    std::string path;
    std::string variable = {};  ///< empty if none is named

    [[nodiscard]] std::string key() const { return path + '\n' + variable; }
};

/// Splits FILE:NAME, unless a file has that whole name, and locates the file.
[[nodiscard]] VariablePath locate_variable(const std::string& text);

/// The source, with its reader's warnings sent to standard error.
[[nodiscard]] io::TextSource with_warnings(io::TextSource source);

/// A file that a parameter names.
[[nodiscard]] inline io::TextSource open_text(const std::string& path) {
    return with_warnings(io::TextSource(locate(path)));
}

/// `parse_propagator`, which reads each tableau's file once.
[[nodiscard]] Propagator load_propagator(const std::string& text);

}  // namespace paraopt::cli
