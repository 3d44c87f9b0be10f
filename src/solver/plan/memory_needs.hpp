#pragma once

// What a run needs of memory. Each requirement is a lower limit, so a run that is refused could not have finished.

#include "paraopt/solver/settings.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// The ranks that share the run, and so its vectors.
[[nodiscard]] int rank_count(const SolverSettings& settings);

/// One real vector of y and λ̂ at every interface, over all ranks.
[[nodiscard]] double vector_bytes(Index size, Index intervals);

/// Those of a factor of K, or 0 if there is none.
[[nodiscard]] double factor_entries(const OptimalitySystem& system);

/// The entries of a sparse factor of all steps of an interval, roughly.
[[nodiscard]] double entries_of_all_steps(const OptimalitySystem& system, const Propagator& propagator);

/// The factors of all frequencies, over all ranks, if one of them has so many entries.
[[nodiscard]] double bytes_of_blocks(const OptimalitySystem& system, double entries, Complex alpha);

/// The usable memory of the rank that has least, times the ranks.
[[nodiscard]] double least_usable_memory(const SolverSettings& settings);

/// Parts of the solver that can make do with less.
enum class Budget { block_factors, gmres_basis, low_rank_basis };

/// The bytes, over all ranks, that such a part may take. It is less where memory is short, and the same on all ranks.
[[nodiscard]] double memory_budget(Budget part, const SolverSettings& settings);

// Each throws if there is no room.
void require_room_for_differences(const Problem& problem, const SolverSettings& settings);
void require_room_for_steps(const OptimalitySystem& system, const SolverSettings& settings);
void require_room_for_blocks(const OptimalitySystem& system, const SolverSettings& settings, double entries,
                             Complex alpha);

}  // namespace paraopt
