#include "paraopt/detail/machine.hpp"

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

/// The least that `limit_in(folder, is_version_2)` finds in the control groups of a process and their ancestors.
template <class Limit>
double least_limit(std::string_view membership, std::string_view mount, std::string_view controller,
                   const Limit& limit_in) {
    double least = HUGE_VAL;
    for (const auto line : split(membership, "\n")) {
        // Version 1 has `4:memory:/path`, and version 2 has `0::/path`.
        const auto parts = split(line, ":");
        if (parts.size() < 3 || (!parts[1].empty() && !contains(split(parts[1], ","), controller))) continue;
        const bool is_version_2 = parts[1].empty();
        const std::string root = is_version_2 ? std::string(mount) : formatted("{}/{}", mount, controller);
        for (auto group = line.substr(parts[0].size() + parts[1].size() + 2);;
             group = group.substr(0, group.rfind('/'))) {
            least = std::min(least, limit_in(root + std::string(group), is_version_2));
            if (!contains(group, '/')) break;
        }
    }
    return least;
}

}  // namespace

double control_group_memory(std::string_view membership, std::string_view mount) {
    return least_limit(membership, mount, "memory", [](const std::string& folder, bool is_version_2) {
        return parse_decimal(small_file(folder + (is_version_2 ? "/memory.max" : "/memory.limit_in_bytes")))
            .value_or(HUGE_VAL);
    });
}

double control_group_cores(std::string_view membership, std::string_view mount) {
    return least_limit(membership, mount, "cpu", [](const std::string& folder, bool is_version_2) {
        // A group may run for `quota` in each `period`. With no limit, the quota is `max` or −1.
        const std::string text =
            is_version_2 ? small_file(folder + "/cpu.max")
                         : small_file(folder + "/cpu.cfs_quota_us") + small_file(folder + "/cpu.cfs_period_us");
        const auto numbers = split(text, " \n");
        const double quota = parse_decimal(numbers.front()).value_or(0);
        const double period = numbers.size() > 1 ? parse_decimal(numbers[1]).value_or(0) : 0;
        return quota > 0 && period > 0 ? quota / period : HUGE_VAL;
    });
}

double granted_cores() {
    static const double granted = control_group_cores(small_file("/proc/self/cgroup"), "/sys/fs/cgroup");
    return granted;
}

double peak_memory() {
    // Linux's getrusage also counts what the parent held when it started this program.
    const std::string status = small_file("/proc/self/status");
    for (const auto line : split(status, "\n")) {
        auto fields = split(line, " \t");
        std::erase(fields, "");
        if (fields.size() == 3 && fields[0] == "VmHWM:") return 1024 * parse_decimal(fields[1]).value_or(0);
    }
#ifdef __APPLE__
    constexpr double unit = 1;  // macOS counts bytes, and other systems kilobytes
#else
    constexpr double unit = 1024;
#endif
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return unit * static_cast<double>(usage.ru_maxrss);
}

double usable_memory(int processes) {
    static const double granted =
        std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
                 control_group_memory(small_file("/proc/self/cgroup"), "/sys/fs/cgroup"));
    double least = granted / processes;
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) least = std::min(least, static_cast<double>(limit.rlim_cur));
    }
    return least;
}

void require_memory(double bytes, std::string_view what, int processes) {
    constexpr double always_there = 16e6;  // so small a need is not worth reading the limits for
    if (bytes <= always_there || bytes <= usable_memory(processes)) return;
    fail("{} would need over {:.3g} GB a rank, and the memory is limited to {:.3g} GB{}", what, bytes / 1e9,
         usable_memory(processes) / 1e9,
         processes > 1 ? formatted(" for each of the {} ranks on a machine", processes) : "");
}

}  // namespace paraopt
