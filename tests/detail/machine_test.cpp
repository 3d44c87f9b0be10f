#include "paraopt/detail/machine.hpp"

#include <cmath>

#include "paraopt/solver/solve.hpp"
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

TEST_CASE("the tightest control group limits the cores, in either version") {
    const Shell shell;
    const std::string mount = shell.output(
        "mkdir -p job/step cpu/old; echo max 100000 > job/step/cpu.max; echo 150000 100000 > job/cpu.max; "
        "echo 50000 > cpu/old/cpu.cfs_quota_us; echo 100000 > cpu/old/cpu.cfs_period_us; "
        "echo -1 > cpu/cpu.cfs_quota_us; echo 100000 > cpu/cpu.cfs_period_us; printf %s \"$PWD\"");
    CHECK(control_group_cores("0::/job/step\n", mount) == 1.5);
    CHECK(control_group_cores("5:cpu,cpuacct:/old\n4:memory:/job\n", mount) == 0.5);
    CHECK(std::isinf(control_group_cores("5:cpu:/\n0::/\n", mount)));
}

TEST_CASE("the ranks on one machine share its memory") {
    struct Crowded : Communicator {
        [[nodiscard]] int ranks_on_machine() const override { return 1000; }
    } crowded;
    const auto size = static_cast<Eigen::Index>(usable_memory() / 1e5);  // a run on a hundredth of the memory
    CHECK_NOTHROW(require_memory_for(size, {}));
    CHECK_FAILS_WITH(require_memory_for(size, {.communicator = &crowded}), "each of the 1000 ranks on a machine");
}

}  // namespace paraopt::testing
