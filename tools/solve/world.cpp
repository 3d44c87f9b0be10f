#include "solve/world.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#ifdef PARAOPT_WITH_MPI
#include "solve/mpi_world.hpp"
#endif

namespace paraopt::cli {

int World::default_threads() const { return omp_get_max_threads(); }

bool was_launched() {
    constexpr std::array marks = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
    return std::ranges::any_of(marks, [](const char* name) { return std::getenv(name) != nullptr; });
}

std::unique_ptr<World> join_world() {
#ifdef PARAOPT_WITH_MPI
    if (was_launched()) return std::make_unique<MpiWorld>();
#endif
    return std::make_unique<World>();
}

}  // namespace paraopt::cli
