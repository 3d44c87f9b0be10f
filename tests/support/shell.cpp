#include "support/shell.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace paraopt::testing {

Shell::Shell() : directory_(std::filesystem::temp_directory_path() / "paraopt-test-XXXXXX") {
    REQUIRE(mkdtemp(directory_.data()) != nullptr);
    std::filesystem::create_directory(directory_ + "/work");
    for (const std::string name : {"data", "tools"}) {
        std::filesystem::create_symlink(source_path(name), directory_ + "/work/" + name);
    }
}

Shell::~Shell() { std::filesystem::remove_all(directory_); }

Outcome Shell::run(const std::string& script) const {
    write("../script", script + "\n");
    setenv("PARAOPT_BUILD", PARAOPT_BINARY_DIR, 1);
    setenv("SCRATCH", directory_.c_str(), 1);
    const int status = std::system(R"(cd "$SCRATCH/work" && PATH="$PARAOPT_BUILD/bin:$PATH" )"
                                   "bash -eo pipefail ../script </dev/null >../out 2>../err");
    return {WEXITSTATUS(status), read("../out"), read("../err")};
}

std::string Shell::output(const std::string& script) const {
    const Outcome outcome = run(script);
    INFO(script, "\n", outcome.err);
    REQUIRE(outcome.status == 0);
    return outcome.out;
}

TextRow Shell::row(const std::string& script) const {
    const TextTable rows = table(script);
    REQUIRE(rows.size() == 1);
    return rows[0];
}

void Shell::check_refused(const std::string& script, const std::string& cause) const {
    const Outcome outcome = run(script);
    INFO(script);
    CHECK(outcome.status == 2);
    CHECK(outcome.out == "");
    CHECK(std::ranges::count(outcome.err, '\n') == 1);
    CHECK_MENTIONS(outcome.err, cause);
}

void Shell::write(const std::string& name, const std::string& bytes) const {
    std::ofstream(directory_ + "/work/" + name, std::ios::binary) << bytes;
}

}  // namespace paraopt::testing
