#include "coupled/forecast/time_model.hpp"

#include "coupled/choice/run_model.hpp"
#include "solver/plan/memory_needs.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

// The work beside the solves, in passes over a pack. These are fitted to the runs of tests/bench/forecast.py.
constexpr double passes_a_solve = 6;
constexpr double passes_a_block_product = 25;    // with the GMRES around it
constexpr double passes_a_preconditioning = 60;  // mostly its two FFTs
constexpr double passes_a_sweep = 30;            // to load, store and compare its ends
constexpr double passes_a_basis_vector = 4;      // of a Krylov method, in each later step

/// A factor with complex entries, and eight complex vectors, beside real ones.
constexpr double complex_work = 3;

// The network is assumed, and not measured.
constexpr double bandwidth = 10e9;  // bytes a second, for each rank
constexpr double latency = 2e-6;

double packs_of(double intervals) { return std::ceil(intervals / Lanes::count); }

double gmres_solves_of(const IterationRecord& record) {
    return static_cast<double>(std::max<std::int64_t>(record.krylov_steps, 1));
}

}  // namespace

double PricedRun::projected_vectors() const {
    const auto& projection = plan.projection.value;
    if (!projection || counted.projected_seconds == 0) return 0;
    const Index usual_levels = system.is_symmetric() ? 36 : 48;  // two chains of 24, if K is not symmetric
    return static_cast<double>(std::min(projection->most_vectors, usual_levels * projection->loads.cols()));
}

double PricedRun::longest_gmres() const {
    double most = 0;
    for (const IterationRecord& record : counted.result.history)
        most = std::max(most, static_cast<double>(record.gmres_iterations) / gmres_solves_of(record));
    return std::min(most, static_cast<double>(plan.gmres.restart));
}

double PricedRun::longest_cycle() const {
    const auto& history = counted.result.history;
    const std::int64_t most =
        std::max<std::int64_t>(std::ranges::count(history, StepKind::krylov, &IterationRecord::step),
                               std::ranges::max(history, {}, &IterationRecord::krylov_steps).krylov_steps);
    return static_cast<double>(std::min<std::int64_t>(most, plan.krylov_restart.value));
}

double Cores::share_of_intervals(Index intervals) const {
    return static_cast<double>(groups_of(ranks, intervals)) / static_cast<double>(intervals);
}

double Cores::share_of_packs(Index intervals) const {
    const Index own = groups_of(Lanes::count, groups_of(ranks, intervals));
    return static_cast<double>(groups_of(threads, own)) / packs_of(static_cast<double>(intervals));
}

TimeModel::TimeModel(const PricedRun& run, UnitCosts& units, double planning) : run_(run) {
    const OptimalitySystem& system = run.system;
    const auto& fine = std::get<Propagator>(run.settings.fine);
    // A solve is bound by reading its factor, so one vector takes as long as eight. An iteration gains half.
    constexpr double usual_digits = 8;
    constexpr double steps_for_exact = 10;
    const double stages = fine == exact() ? steps_for_exact : stage_count(fine);
    const auto [set_up, solve, digit] = units.real(system.interval_length / stages);
    sequential_set_up_ = planning + set_up;
    sequential_sweep_ = static_cast<double>(system.intervals) * stages * (system.factorises() ? 1 : 0.5) *
                        (solve + usual_digits * digit + units.product);

    const SolveResult& result = run.counted.result;
    if (run.is_whole) {
        serial_ = result.timings.setup + result.method_timings.elimination;
        packed_ = result.timings.total - serial_;
        return;
    }
    serial_ = planning;
    price_solves(units);
    price_vector_work(units);
    price_dense_work();
    price_projection(units);
}

void TimeModel::price_solves(UnitCosts& units) {
    const double beside = units.product + passes_a_solve * units.pass;
    const auto of_steps = [&](const WorkCount& work) {
        double seconds = 0;
        for (const auto& [shift, count] : work.iterated) {
            const UnitCosts::OfShift costs = units.real(shift);
            seconds += count.solves * (costs.solve + beside) + count.digits * costs.digit;
        }
        if (!run_.system.factorises()) return seconds;
        return (work.real.solves + complex_work * work.complex.solves) * (units.real(1).solve + beside);
    };
    const WorkCount& all = run_.counted.all;
    const double at_first = of_steps(run_.counted.set_up);
    repeated_ += at_first;
    packed_ += of_steps(all) - at_first;
    packed_ += all.block_products * (units.product + units.k_product + passes_a_block_product * units.pass);
    for (const auto& [shift, count] : all.iterated) repeated_ += units.real(shift).set_up;
    if (!run_.system.factorises()) return;
    repeated_ += (all.real.made + complex_work * all.complex.made) * units.real(1).set_up;
    if (all.frequencies.made == 0) return;
    const UnitCosts::OfShift costs = units.frequencies();
    packed_ += all.frequencies.made * costs.set_up + all.frequencies.solves * (costs.solve + beside);
}

void TimeModel::price_vector_work(const UnitCosts& units) {
    const SolveResult& result = run_.counted.result;
    const double preconditionings = run_.counted.all.preconditionings;
    // A step of a Krylov method meets half of the longest basis, on average.
    const double gmres_steps =
        std::max(preconditionings, run_.plan.preconditioner.value ? 0 : static_cast<double>(result.gmres_iterations()));
    const double passes =
        passes_a_preconditioning * preconditionings + passes_a_sweep * (result.fine_sweeps + gmres_steps) +
        passes_a_basis_vector * (gmres_steps * run_.longest_gmres() + result.fine_sweeps * run_.longest_cycle());
    spread_ += passes * packs_of(static_cast<double>(run_.system.intervals)) * units.pass;
}

void TimeModel::price_dense_work() {
    const SolveResult& result = run_.counted.result;
    const RunModel::DenseWork dense =
        RunModel(run_.system, run_.settings, 1)
            .dense_work(run_.plan, std::get<Propagator>(run_.settings.coarse), result.fine_sweeps,
                        static_cast<double>(result.gmres_iterations() + result.iterations()),
                        run_.counted.all.preconditionings);
    repeated_ += dense.set_up;
    packed_ += dense.run;
    if (result.method_timings.elimination == 0) return;
    // One in the controls is as large as that of the small model. One in the states grows as their cube.
    const double growth = static_cast<double>(run_.system.whole_size) / static_cast<double>(run_.counted.size);
    serial_ += result.method_timings.elimination * (run_.plan.may_eliminate_controls ? 1 : growth * growth);
}

void TimeModel::price_projection(UnitCosts& units) {
    constexpr double passes_a_pair = 1.5;  // of vectors, to orthogonalise them and to project K
    constexpr double models = 1.5;         // it solves a smaller one first
    const double vectors = run_.projected_vectors();
    if (vectors == 0) return;
    const OptimalitySystem& system = run_.system;
    constexpr double all_digits = 15;
    const auto [set_up, solve, digit] = units.real(system.interval_length / 2);
    const auto loads = static_cast<double>(run_.plan.projection.value.value().loads.cols());
    serial_ += set_up + vectors / loads * packs_of(loads) * (solve + all_digits * digit) +
               passes_a_pair * vectors * vectors / 2 * units.pass;
    // Its K is diagonal if it is symmetric, and else triangular.
    const double growth = vectors / static_cast<double>(run_.counted.size);
    serial_ += models * run_.counted.projected_seconds * (system.is_symmetric() ? growth : growth * growth);
}

double TimeModel::network_seconds(int ranks) const {
    constexpr double sums_a_step = 4;  // of GMRES or of the outer iteration, with the exchanges between neighbours
    const double busy = std::min<double>(ranks, static_cast<double>(run_.system.intervals));
    if (ranks == 1) return 0;
    const SolveResult& result = run_.counted.result;
    const double transpose =
        vector_bytes(run_.system.size, run_.system.intervals) / (busy * bandwidth) + (busy - 1) * latency;
    const double steps = static_cast<double>(result.gmres_iterations()) + result.fine_sweeps;
    return 2 * run_.counted.all.preconditionings * transpose + sums_a_step * steps * latency * std::log2(ranks);
}

RunCost TimeModel::on(Cores cores) const {
    const Index intervals = run_.system.intervals;
    RunCost cost = {.processes = cores.ranks * cores.threads,
                    .ranks = cores.ranks,
                    .setup_seconds = serial_ + repeated_ / std::sqrt(cores.threads),
                    .network_seconds = network_seconds(cores.ranks)};
    cost.seconds = cost.setup_seconds + cost.network_seconds + packed_ * cores.share_of_packs(intervals) +
                   spread_ * cores.share_of_intervals(intervals) / cores.threads;
    return cost;
}

}  // namespace paraopt
