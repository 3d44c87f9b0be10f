#include "launch/launcher.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "cli/console.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

#ifdef PARAOPT_WITH_MPI
#include "launch/mpi_world.hpp"
#endif

namespace paraopt::cli {
namespace {

#ifdef PARAOPT_WITH_MPI
constexpr bool has_mpi = true;
#else
constexpr bool has_mpi = false;
#endif

#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION >= 5
constexpr bool can_start_twice = true;
#else
constexpr bool can_start_twice = false;
#endif

std::string_view variable(const char* name) {
    const char* value = std::getenv(name);
    return value == nullptr ? "" : value;
}

bool was_launched() {
    constexpr std::array marks = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
    return std::ranges::any_of(marks, [](const char* name) { return !variable(name).empty(); });
}

/// The processes that the launcher started, if it says.
std::optional<std::int64_t> launched_processes() {
    for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
        if (const auto count = parse_whole(variable(name))) return count;
    }
    return std::nullopt;
}

/// Before version 5, Open MPI can start only once in each rank of a launch, and a second attempt aborts with a message
/// that names no remedy. So the first leaves a mark, in the folder that the launcher removes when it ends.
[[maybe_unused]] void refuse_second_start() {
    if (can_start_twice) return;
    const std::string_view folder = variable("PMIX_SERVER_TMPDIR");
    if (folder.empty() || variable("OMPI_COMM_WORLD_SIZE").empty()) return;
    const std::string mark =
        formatted("{}/paraopt-{}-{}", folder, replace_all(std::string(variable("PMIX_NAMESPACE")), "/", "-"),
                  variable("PMIX_RANK"));
    if (std::FILE* file = std::fopen(mark.c_str(), "wx")) {
        std::fclose(file);
    } else if (errno == EEXIST) {
        fail(
            "MPI has been started once in this rank, and cannot start again; launch each run on its own, give all "
            "cases to one run, or give --no-mpi to run without MPI");
    }
}

/// A line for each flag, with its values unless those may differ between ranks.
std::string shared_arguments(const Tool& tool, const Arguments& arguments) {
    std::vector<std::string> own_values = {"input"};
    for (const Parameter& parameter : tool.parameters) {
        if (parameter.kind == Kind::path) own_values.push_back(parameter.name);
    }
    std::vector<std::string> switches;
    for (const Option& option : tool.command.options) {
        if (option.value.empty()) switches.push_back(option.name);
    }
    std::string lines;
    for (const auto& [name, values] : arguments.values) {
        if (name == "threads") continue;
        const std::string files = values.size() == 1 ? "FILE" : formatted("with {} files", values.size());
        const std::string shown =
            contains(switches, name) ? "" : " " + (contains(own_values, name) ? files : join(values, " "));
        lines += flag_name(name) + replace_all(shown, "\n", " ") + "\n";
    }
    return lines;
}

/// The first of `lines` that `others` lacks.
std::optional<std::string_view> first_missing(std::string_view lines, std::string_view others) {
    for (const auto line : split(lines, "\n")) {
        if (!contains(split(others, "\n"), line)) return line;
    }
    return std::nullopt;
}

}  // namespace

bool stays_out_of_mpi(int argc, const char* const* argv) {
    const std::string_view setting = variable("PARAOPT_NO_MPI");
    return (!setting.empty() && setting != "0") ||
           std::find(argv + 1, argv + argc, std::string_view("--no-mpi")) != argv + argc;
}

std::unique_ptr<World> join_world() {
#ifdef PARAOPT_WITH_MPI
    if (was_launched() && launched_processes() != 1) {
        refuse_second_start();
        return std::make_unique<MpiWorld>();
    }
#endif
    return std::make_unique<World>();
}

void check_launch(const World& world) {
    const auto processes = launched_processes();
    if (world.size() > 1 || processes.value_or(was_launched() ? 2 : 1) <= 1) return;
    if (!has_mpi && was_launched())
        fail("this build has no MPI, so each rank would repeat the run; build it with MPI, or give --no-mpi");
    warn(
        "a launcher started this process, but MPI finds one rank, so each process does the whole run; use the launcher "
        "of "
        "the MPI that this was built with, or give --no-mpi");
}

void require_same_arguments(const Tool& tool, const std::optional<Arguments>& arguments, World& world) {
    if (world.size() == 1) return;
    const std::string own = arguments ? shared_arguments(tool, *arguments) : "--help\n";
    std::string first = own;
    world.broadcast(first, 0);
    const auto extra = first_missing(own, first);
    const auto lacking = first_missing(first, own);
    if (!extra && !lacking) return;
    fail("rank {} {} {}, unlike rank 0; ranks share one run, and with --no-mpi each does its own", world.rank(),
         extra ? "has" : "lacks", excerpt(extra.value_or(lacking.value_or(""))));
}

}  // namespace paraopt::cli
