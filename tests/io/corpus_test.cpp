#include <filesystem>

#include "fuzz/targets.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {

TEST_CASE("the readers survive the fuzzer's seeds and finds") {
    int count = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(source_path("tests/fuzz/corpus"))) {
        if (!entry.is_regular_file()) continue;
        INFO(entry.path().string());
        CHECK(survives(entry.path().parent_path().filename(), read_file(entry.path())));
        ++count;
    }
    CHECK(count > 10);
}

}  // namespace paraopt::testing
