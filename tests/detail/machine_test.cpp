#include "paraopt/detail/machine.hpp"

#include <cmath>

#include "support/shell.hpp"

namespace paraopt::testing {

TEST_CASE("the tightest control group limits the memory, in either version") {
    const Shell shell;
    const std::string mount = shell.output(
        "mkdir -p job/step memory/old; echo max > job/step/memory.max; echo 3000 > job/memory.max; "
        "echo 2000 > memory/old/memory.limit_in_bytes; printf %s \"$PWD\"");
    CHECK(control_group_memory("0::/job/step\n", mount) == 3000);
    CHECK(control_group_memory("5:cpu:/job\n4:memory:/old/gone\n0::/\n", mount) == 2000);
    CHECK(std::isinf(control_group_memory("0::/\n", mount)));
}

}  // namespace paraopt::testing
