#include "coupled/forecast/memory_model.hpp"

#include "solver/coarse/blocks/block_sweep.hpp"
#include "solver/plan/memory_needs.hpp"
#include "solver/problem/matrices.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

// The counts of copies and of vectors are fitted to the runs of tests/bench/forecast.py.
constexpr double program_bytes = 15e6;
constexpr double copies_of_matrices = 12;  // as read, balanced, renumbered and transposed
constexpr double plain_vectors = 12;       // the iterate, its residual, the ends of the intervals, a spectrum
constexpr double packs_a_thread = 20;
constexpr double sparse_entry = sizeof(double) + sizeof(int);

double entries_of(const Problem& problem, Space::Matrix which) {
    const LinearMap matrix = matrix_of(problem, which);
    return matrix.has_entries() ? static_cast<double>(matrix.entries().nonZeros()) : 0;
}

double factor_bytes(const OptimalitySystem& system) {
    return sizeof(double) * factor_entries(system) * (system.is_symmetric() ? 1 : 2);
}

double pack_bytes(const OptimalitySystem& system) { return sizeof(Lanes) * static_cast<double>(system.size); }

/// What each rank holds in full: the matrices, and the solvers of the steps.
double repeated_bytes(const PricedRun& run) {
    using enum Space::Matrix;
    const OptimalitySystem& system = run.system;
    const WorkCount& work = run.counted.all;
    double entries = 0;
    for (const Space::Matrix which : {k, mass, control, observation, output_weight, terminal_weight, control_weight})
        entries += entries_of(system.problem, which);
    const double relaxed = sparse_entry * entries_of(system.problem, k) * (system.is_symmetric() ? 1 : 2);
    constexpr double matrices_of_dense = 8;  // while a dense propagator is made
    double dense = 0;
    for (const IntervalMethod method : {run.plan.fine.method.value, run.plan.coarse.method.value}) {
        if (method == IntervalMethod::dense_exponential || method == IntervalMethod::dense_steps)
            dense += matrices_of_dense * sizeof(double) * std::pow(2 * system.size, 2);
    }
    return program_bytes + dense + copies_of_matrices * sparse_entry * entries +
           factor_bytes(system) * (work.real.made + 2 * work.complex.made) +
           relaxed * static_cast<double>(work.iterated.size()) +
           3 * sizeof(double) * static_cast<double>(system.size) * run.projected_vectors();
}

/// What each thread works in.
double thread_bytes(const PricedRun& run) {
    constexpr double signals_of_gradients = 4;
    constexpr double packs_of_iteration = 6;
    constexpr double packs_of_block = 40;  // for each stage
    const OptimalitySystem& system = run.system;
    const auto& preconditioner = run.plan.preconditioner.value;
    double packs = packs_a_thread + packs_of_iteration * static_cast<double>(run.counted.all.iterated.size());
    if (run.plan.fine.method.value == IntervalMethod::conjugate_gradients || run.plan.fine.bounded) {
        packs += signals_of_gradients * stage_count(std::get<Propagator>(run.settings.fine)) *
                 static_cast<double>(system.control.width(system.size)) / static_cast<double>(system.size);
    }
    if (preconditioner && preconditioner->is_rough && run.counted.all.preconditionings > 0)
        packs += packs_of_block * stage_count(preconditioner->coarse.value().with_steps(1));
    return packs * pack_bytes(system);
}

/// The vectors over all intervals.
double vectors_of(const PricedRun& run) {
    const OptimalitySystem& system = run.system;
    const auto& preconditioner = run.plan.preconditioner.value;
    const auto& fine = std::get<Propagator>(run.settings.fine);
    double vectors = plain_vectors + 2 * run.longest_cycle();
    vectors += run.longest_gmres() * (preconditioner && preconditioner->is_rough ? 2 : 1);
    // The controls of all steps are kept as the next guess.
    if (run.plan.fine.method.value == IntervalMethod::conjugate_gradients || run.plan.fine.bounded)
        vectors += stage_count(fine) * static_cast<double>(system.control.width(system.size)) /
                   static_cast<double>(2 * system.size);
    if (run.settings.every_step) vectors += 2 * static_cast<double>(fine.steps - 1);
    return vectors;
}

/// The factors of P(α), over all frequencies.
double block_bytes(const PricedRun& run) {
    const OptimalitySystem& system = run.system;
    const auto& preconditioner = run.plan.preconditioner.value;
    if (!preconditioner || run.counted.all.preconditionings == 0) return 0;
    const double made = run.counted.all.frequencies.made;
    const double bytes = made * Lanes::count * factor_bytes(system);
    const BlockForm form = preconditioner->blocks.value;
    if (form == BlockForm::dense) return bytes_of_blocks(system, std::pow(2 * system.size, 2), preconditioner->alpha);
    if (form == BlockForm::black_box) return bytes;
    const Propagator& coarse = preconditioner->coarse.value();
    if (form == BlockForm::sparse) {
        const double entries = static_cast<double>(coarse.steps) * entries_of_all_steps(system, coarse.with_steps(1));
        return bytes_of_blocks(system, entries, preconditioner->alpha);
    }
    const double stages = stage_count(coarse.with_steps(1));
    if (form != BlockForm::iterated || !has_few_signals(system, stages)) return bytes;
    return bytes + made * 2 * stages * system.narrow_width() * pack_bytes(system);  // the responses to the signals
}

}  // namespace

double megabytes_of(const PricedRun& run, Cores cores) {
    const OptimalitySystem& system = run.system;
    const Index packs = groups_of(Lanes::count, groups_of(cores.ranks, system.intervals));
    const double bytes =
        repeated_bytes(run) + static_cast<double>(std::min<Index>(cores.threads, packs)) * thread_bytes(run) +
        cores.share_of_intervals(system.intervals) * vectors_of(run) * vector_bytes(system.size, system.intervals) +
        Cores{cores.ranks}.share_of_packs(system.intervals) * block_bytes(run);
    return bytes / 0x1p20;
}

}  // namespace paraopt
