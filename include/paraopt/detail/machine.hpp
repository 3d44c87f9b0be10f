#pragma once

// What the machine grants this process.

#include <string_view>

namespace paraopt {

/// The most bytes that this process has held.
[[nodiscard]] double peak_memory();

/// The bytes that this process may use: the least of the machine's memory, its rlimits and its control groups' limits.
/// The machine and the groups are shared among so many `processes`.
[[nodiscard]] double usable_memory(int processes = 1);

/// Throws "`what` would need over … GB" if that is more than the usable memory. Linux would grant the memory, and kill
/// the process when it came to use it.
void require_memory(double bytes, std::string_view what, int processes = 1);

/// The least limit that a control group of a process, or an ancestor of one, puts on its memory. `membership` is the
/// text of /proc/PID/cgroup, and `mount` is where the groups are found. Infinite if there is none.
[[nodiscard]] double control_group_memory(std::string_view membership, std::string_view mount);
/// The same for its processor time, in cores.
[[nodiscard]] double control_group_cores(std::string_view membership, std::string_view mount);

/// That limit for this process.
[[nodiscard]] double granted_cores();

}  // namespace paraopt
