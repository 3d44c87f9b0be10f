#include <filesystem>

#include "paraopt/detail/text.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {

TEST_CASE("each folder of the solver uses only those below it") {
    const std::vector<std::string> folders = {"algebra",   "space",  "problem", "propagation",
                                              "reduction", "coarse", "plan",    "outer"};
    const std::filesystem::path root = source_path("src/solver");
    // A file outside these folders is above them all.
    const auto level = [&](const std::filesystem::path& path) { return index_of(folders, path.begin()->string()); };
    const std::string include = "#include \"solver/";
    int includes = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(root)) {
        if (!entry.is_regular_file()) continue;
        const std::string text = read_file(entry.path());
        for (const std::string_view line : split(text, "\n")) {
            if (!line.starts_with(include)) continue;
            INFO(entry.path().string(), ": ", line);
            CHECK(level(line.substr(include.size())) <= level(entry.path().lexically_relative(root)));
            ++includes;
        }
    }
    CHECK(includes > 100);
}

}  // namespace paraopt::testing
