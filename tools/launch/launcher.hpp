#pragma once

// Whether this process is one of several ranks, and whether those were started to do the same run.

#include "rows/tool.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

/// By --no-mpi or PARAOPT_NO_MPI. MPI starts before the arguments are parsed, so this looks at them itself.
[[nodiscard]] bool stays_out_of_mpi(int argc, const char* const* argv);

/// MPI's ranks if a launcher such as mpirun started this process among others, and the build has MPI. All but the
/// first are then silent. Throws if MPI is known to be unable to start.
[[nodiscard]] std::unique_ptr<World> join_world();

/// Warns or throws if a launcher started several processes that have not found each other.
void check_launch(const World& world);

/// Throws, on every rank, if one has other arguments than the first. Threads and the names of files may differ; the
/// solver compares what the files hold. No arguments stand for a call for help.
void require_same_arguments(const Tool& tool, const std::optional<Arguments>& arguments, World& world);

}  // namespace paraopt::cli
