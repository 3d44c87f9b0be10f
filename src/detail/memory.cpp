#include "paraopt/detail/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <cstdio>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt {
namespace {

/// Empty if there is no such file.
std::string small_file(const std::string& path) {
    std::FILE* file = std::fopen(path.c_str(), "r");
    if (file == nullptr) return {};
    std::array<char, 8192> text{};
    const std::size_t length = std::fread(text.data(), 1, text.size(), file);
    std::fclose(file);
    return {text.data(), length};
}

}  // namespace

double control_group_memory(std::string_view membership, std::string_view mount) {
    double least = HUGE_VAL;
    for (const auto line : split(membership, "\n")) {
        // Version 1 has `4:memory:/path`, and version 2 has `0::/path`.
        const auto parts = split(line, ":");
        if (parts.size() < 3 || (!parts[1].empty() && !contains(split(parts[1], ","), "memory"))) continue;
        const bool is_unified = parts[1].empty();
        for (auto group = line.substr(parts[0].size() + parts[1].size() + 2);;
             group = group.substr(0, group.rfind('/'))) {
            const std::string path = is_unified ? formatted("{}{}/memory.max", mount, group)
                                                : formatted("{}/memory{}/memory.limit_in_bytes", mount, group);
            least = std::min(least, parse_decimal(small_file(path)).value_or(HUGE_VAL));
            if (!contains(group, '/')) break;
        }
    }
    return least;
}

double usable_memory() {
    static const double granted =
        std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
                 control_group_memory(small_file("/proc/self/cgroup"), "/sys/fs/cgroup"));
    double least = granted;
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) least = std::min(least, static_cast<double>(limit.rlim_cur));
    }
    return least;
}

void require_memory(double bytes, std::string_view what) {
    constexpr double always_there = 16e6;  // so small a need is not worth reading the limits for
    if (bytes <= always_there || bytes <= usable_memory()) return;
    fail("{} would need over {:.3g} GB a rank, and the memory is limited to {:.3g} GB", what, bytes / 1e9,
         usable_memory() / 1e9);
}

}  // namespace paraopt
