#include "support/shell.hpp"

namespace paraopt::testing {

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
