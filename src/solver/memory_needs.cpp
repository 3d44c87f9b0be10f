#include "solver/memory_needs.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "solver/algebra/lanes.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {
namespace {

double rank_count(const SolveOptions& options) {
    return options.communicator != nullptr ? options.communicator->size() : 1;
}

int ranks_on_machine(const SolveOptions& options) {
    return options.communicator != nullptr ? options.communicator->ranks_on_machine() : 1;
}

/// On one rank: its share of the vectors, and the matrices and one factor of a time step.
double least_bytes(Index size, const SolveOptions& options, double factor_entries) {
    constexpr double least_vectors = 5;
    constexpr double matrix_bytes_a_component = 600;  // the sparse matrices of the steps, for five entries a row
    return least_vectors * vector_bytes(size, options.intervals) / rank_count(options) +
           (factor_entries > 0 ? matrix_bytes_a_component * static_cast<double>(size) : 0) +
           sizeof(double) * factor_entries;
}

double least_bytes(const OptimalitySystem& system, const SolveOptions& options) {
    double bytes =
        least_bytes(system.size, options, system.space ? static_cast<double>(system.space->pattern->value_count) : 0);
    if (const auto* fine = std::get_if<Propagator>(&options.fine); fine != nullptr && *fine != exact()) {
        // The controls of all steps are kept as the next guess. The solution at every step is held twice.
        const double half_vectors = (system.is_two_way() && system.is_fully_coupled() ? stage_count(*fine) - 1 : 0) +
                                    (options.every_step ? 4 * static_cast<double>(fine->steps - 1) : 0);
        bytes += half_vectors / 2 * vector_bytes(system.size, system.intervals) / rank_count(options);
    }
    return bytes;
}

void require_room(double bytes, Index size, const SolveOptions& options) {
    require_memory(bytes, formatted("{} intervals of {} components", options.intervals, size),
                   ranks_on_machine(options));
}

}  // namespace

double vector_bytes(Index size, Index intervals) {
    return 2 * sizeof(double) * static_cast<double>(size) * static_cast<double>(intervals);
}

double entries_of_all_steps(const OptimalitySystem& system, const Propagator& propagator) {
    // Each entry of K's factor becomes a dense block of all the unknowns that one component has in the interval.
    const double width = 2 * stage_count(propagator);
    return 2 * width * width * static_cast<double>(system.space.value().pattern->value_count);
}

double bytes_of_blocks(const OptimalitySystem& system, double entries, Complex alpha) {
    // For a real α the frequencies come in conjugate pairs.
    const Index frequencies = alpha.imag() == 0 ? groups_of(2, system.interfaces) : system.interfaces;
    return sizeof(Complex) * entries *
           static_cast<double>(groups_of(ComplexLanes::count, frequencies) * ComplexLanes::count);
}

double least_usable_memory(const SolveOptions& options) {
    if (options.communicator == nullptr) return usable_memory();
    return std::ranges::min(options.communicator->gather(usable_memory(ranks_on_machine(options)))) *
           rank_count(options);
}

double memory_budget(Budget part, const SolveOptions& options) {
    constexpr double ample_memory = 8e9;  // with this much, each part gets what it would like
    const double liked = part == Budget::block_factors ? 4e9 : part == Budget::gmres_basis ? 2e9 : 1e9;
    return liked * std::min(least_usable_memory(options) / ample_memory, 1.0);
}

void require_memory_for(Eigen::Index size, const SolveOptions& options, double factor_entries) {
    require_room(least_bytes(size, options, factor_entries), size, options);
}

void require_room_for_steps(const OptimalitySystem& system, const SolveOptions& options) {
    require_room(least_bytes(system, options), system.size, options);
}

void require_room_for_blocks(const OptimalitySystem& system, const SolveOptions& options, double entries,
                             Complex alpha) {
    require_room(least_bytes(system, options) + bytes_of_blocks(system, entries, alpha) / rank_count(options),
                 system.size, options);
}

}  // namespace paraopt
