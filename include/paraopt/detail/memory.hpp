#pragma once

#include <string_view>

namespace paraopt {

/// The bytes that this process may use: the least of the machine's memory, its rlimits and its control groups' limits.
[[nodiscard]] double usable_memory();

/// Throws "`what` would need over … GB" if that is more than the usable memory. Linux would grant the memory, and kill
/// the process when it came to use it.
void require_memory(double bytes, std::string_view what);

/// The least limit that a control group of a process, or an ancestor of one, puts on its memory. `membership` is the
/// text of /proc/PID/cgroup, and `mount` is where the groups are found. Infinite if there is none.
[[nodiscard]] double control_group_memory(std::string_view membership, std::string_view mount);

}  // namespace paraopt
