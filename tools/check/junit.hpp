#pragma once

#include <string>
#include <vector>

namespace paraopt::cli {

/// One table's outcome. It passed if it has neither a failure nor an error.
struct JunitCase {
    std::string name;
    std::string failure = {};
    std::string details = {};
    std::string error = {};
};

[[nodiscard]] std::string junit_report(const std::vector<JunitCase>& cases);

}  // namespace paraopt::cli
