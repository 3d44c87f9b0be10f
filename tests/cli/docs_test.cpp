#include <filesystem>

#include "support/shell.hpp"

namespace paraopt::testing {
namespace {

/// Each stretch of `text` between `open` and the next `close`.
std::vector<std::string> stretches(const std::string& text, const std::string& open, const std::string& close) {
    std::vector<std::string> found;
    for (std::size_t at = text.find(open); at != std::string::npos; at = text.find(open, at)) {
        at += open.size();
        found.push_back(text.substr(at, text.find(close, at) - at));
    }
    return found;
}

}  // namespace

TEST_CASE("the README's examples run, and the first leaves a clean map") {
    const Shell shell;
    const auto blocks = stretches(read_file(source_path("README.md")), "```sh\n", "```");
    REQUIRE(blocks.size() == 2);
    for (const std::string& block : blocks) shell.output(block);
    CHECK(parse_table(shell.read("map.csv")).size() == 200 * 200);
    CHECK(shell.read("map.csv").starts_with("objective,"));
}

TEST_CASE("the examples in docs/ run, and its links lead somewhere") {
    for (const auto& entry : std::filesystem::directory_iterator(source_path("docs"))) {
        if (entry.path().extension() != ".md") continue;
        const std::string page = read_file(entry.path());
        for (const std::string& block : stretches(page, "```sh\n", "```")) Shell().output(block);
        for (const std::string& link : stretches(page, "](", ")")) {
            INFO(entry.path().string(), ": ", link);
            CHECK(std::filesystem::exists(entry.path().parent_path() / link.substr(0, link.find('#'))));
        }
    }
}

TEST_CASE("tools/run names the tools, and asks for sudo only when packages are missing") {
    const Shell shell;
    shell.check_refused("tools/run nothing", "bound check design");
    // Stand-ins for a machine that lacks a package, and for a user who is not root.
    shell.output(
        R"(mkdir fake; printf '#!/bin/sh\necho 1000' > fake/id; printf '#!/bin/sh\necho "$@" >> calls' > fake/sudo
        printf '#!/bin/sh\nexit 1' > fake/apt-get
        printf '#!/bin/sh\nshift 3; printf "installed %%s\\n" "$@" | grep -v "${ABSENT:-^$}"' > fake/dpkg-query; chmod +x fake/*)");
    const std::string command = "PATH=$PWD/fake:$PATH tools/run prop --version";
    CHECK(shell.output(command + "; test ! -e calls").starts_with("paraopt-prop "));
    const Outcome outcome = shell.run("ABSENT=libfmt PARAOPT_BUILD=$PWD/other CXX=absent " + command);
    CHECK_MENTIONS(outcome.err, "installing the Debian packages libfmt-dev\n");
    CHECK_MENTIONS(shell.read("calls"), "apt-get install -y -qq --no-install-recommends libfmt-dev\n");
    CHECK_MENTIONS(outcome.err, "absent is missing");
    shell.output(R"(printf '#!/bin/sh\necho no sudo for you >&2; exit 1' > fake/sudo)");
    shell.check_refused("ABSENT=libfmt " + command, "as root, run: apt-get install libfmt-dev");
    shell.check_refused("PARAOPT_BUILD=/dev/null/build tools/run prop --version", "set PARAOPT_BUILD");
}

}  // namespace paraopt::testing
