#include "coupled/choice/run_model.hpp"

#include "paraopt/propagator/catalogue.hpp"
#include "solver/coarse/blocks/block_sweep.hpp"
#include "solver/plan/memory_needs.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

constexpr double entry_read = 0.45e-9;         // one entry of a real factor, for eight intervals
constexpr double complex_entry_read = 1.7e-9;  // one of four complex factors
constexpr double factor_operation = 0.25e-9;
constexpr double complex_factor_operation = 0.9e-9;
constexpr double dense_operation = 0.15e-9;
constexpr double ordered_entry = 1e-7;   // to assemble, order and analyse one entry of a sparse matrix
constexpr double vector_value = 1.2e-8;  // the FFT and the vector work of GMRES, for one value
constexpr double call_overhead = 5e-6;

/// Several stages take complex solves, and must be mixed.
double stage_work(const Propagator& propagator) {
    constexpr double of_several = 1.7;
    return stage_count(propagator) * (stage_count(propagator.with_steps(1)) > 1 ? of_several : 1);
}

}  // namespace

RunModel::RunModel(const OptimalitySystem& system, const SolverSettings& settings, double workers)
    : system_(system),
      settings_(settings),
      fine_(std::holds_alternative<Propagator>(settings.fine) ? std::get<Propagator>(settings.fine)
                                                              : parse_propagator("radau3:10")),
      workers_(workers),
      size_(static_cast<double>(system.whole_size)) {
    // A matrix that is known only by its products counts as one of linear elements in three dimensions.
    constexpr double usual_row = 15;
    for (const LinearMap* map : {&system.k(), &system.control.factor, &system.observation.factor}) {
        const double entries = map->has_entries() ? static_cast<double>(map->entries().nonZeros()) : usual_row * size_;
        if (map == &system.k()) entries_of_k_ = entries;
        if (!system.is_split() || map == &system.k()) products_ += entries;
    }
    if (!system.factorises()) return;
    for (const LduPattern::Panel& panel : system.space.value().pattern->panels)
        operations_ += panel.width * std::pow(panel.height, 2) * (system.is_symmetric() ? 1 : 2);
}

double RunModel::solve_entries(const Propagator& propagator, double digits) const {
    if (system_.factorises()) return 2 * factor_entries(system_);
    // With its best relaxation, the iteration's steps grow as the fourth root of the condition number.
    constexpr double products_a_digit = 0.7;
    const double stiffness = std::min(std::abs(system_.stiffest_mode()) / static_cast<double>(propagator.steps), 1e8);
    return entries_of_k_ * (1 + digits * products_a_digit * std::pow(1 + stiffness, 0.25));
}

double RunModel::propagation(IntervalMethod method, const Propagator& propagator) const {
    constexpr double passes_a_step = 14;  // over the components, beside the factor
    constexpr double nonlinear_factor = 8;
    if (method == IntervalMethod::dense_exponential || method == IntervalMethod::dense_steps)
        return dense_operation * 2 * Lanes::count * std::pow(2 * size_, 2);
    constexpr double digits = 4;  // that an iterative solve of a step finds, on average
    // Without factors, GMRES solves the stages of a fully implicit method.
    const double of_stages = system_.factorises() || stage_count(propagator.with_steps(1)) == 1 ? 1 : 2.5;
    const double entries = of_stages * solve_entries(propagator, digits) + passes_a_step * size_ + products_;
    const double sweep = stage_work(propagator) * (entry_read * entries + call_overhead / 100);
    // Conjugate gradients take more iterations as γ̂ grows, unless a feedback tames it.
    const double iterated = 6 + std::min(6 * system_.gamma_hat, system_.has_full_signals() ? 10.0 : 60.0);
    if (method == IntervalMethod::one_way_sweeps) return 2.5 * sweep;
    if (method == IntervalMethod::reduced) return 5 * sweep;
    if (method == IntervalMethod::newton) return nonlinear_factor * (system_.is_two_way() ? iterated : 2.5) * sweep;
    return iterated * sweep;
}

double RunModel::set_up_of(IntervalMethod method, const Propagator& propagator) const {
    constexpr double exponential = 200;  // operations, in units of n³
    constexpr double join = 18;
    const double threads = workers_ / rank_count(settings_);  // each rank does all of it
    const double cube = std::pow(size_, 3);
    if (method == IntervalMethod::dense_exponential) return dense_operation * exponential * cube / std::sqrt(threads);
    const double stages = stage_count(propagator.with_steps(1));
    const double factors = factor_operation * operations_ * (2 * stages - 1) * (system_.is_symmetric() ? 1 : 2) +
                           ordered_entry * stages * stages * entries_of_k_;
    if (method == IntervalMethod::dense_steps) {
        const double probes =
            2 * size_ / Lanes::count *
            propagation(system_.is_two_way() ? IntervalMethod::reduced : IntervalMethod::one_way_sweeps,
                        propagator.with_steps(1));
        return factors +
               (2 * probes + dense_operation * join * cube * 1.5 * std::log2(static_cast<double>(propagator.steps))) /
                   threads;
    }
    if (method != IntervalMethod::reduced) return factors;
    return factors + stage_count(propagator) * system_.narrow_width() / Lanes::count * propagation(method, propagator) /
                         2 / threads;
}

RunModel::BlockSeconds RunModel::blocks(const SolvePlan& plan, const Propagator& coarse) const {
    constexpr double iterations_of_block = 8;
    const auto steps = static_cast<double>(coarse.steps);
    const double shift = complex_entry_read * (2 * factor_entries(system_) + 4 * size_);
    const double factor = complex_factor_operation * operations_ + 3 * shift;
    const double width = 2 * stage_count(coarse.with_steps(1));
    switch (plan.preconditioner.value.value().blocks.value) {
        case BlockForm::rational:
            return {stage_count(coarse) * factor, stage_count(coarse) * shift * (system_.is_symmetric() ? 1.5 : 2)};
        case BlockForm::gradient:
            return {steps * factor / 2, steps * iterations_of_block * shift};
        case BlockForm::iterated:
            if (system_.factorises() && has_few_signals(system_, width / 2)) {
                const double responses = width / 2 * system_.narrow_width();
                return {stage_count(coarse) * (factor + 2 * responses * shift),
                        stage_count(coarse) * (2 * shift + 2 * complex_entry_read * (responses + 4) * size_)};
            }
            return {factor_operation * operations_ * stage_count(coarse.with_steps(1)),
                    2 * stage_count(coarse) * iterations_of_block * entry_read *
                        (solve_entries(coarse, 1) + 2 * products_ + 30 * size_)};
        case BlockForm::sparse:
            return {steps * factor * std::pow(width, 3) * (system_.is_symmetric() ? 2 : 1) +
                        ordered_entry * width * width * entries_of_k_,
                    steps * shift * width * width};
        case BlockForm::dense:
            return {complex_factor_operation * 2 * std::pow(2 * size_, 3) / 3 + ordered_entry * std::pow(2 * size_, 2),
                    2 * complex_entry_read * std::pow(2 * size_, 2)};
        case BlockForm::black_box:
            break;
    }
    return {0, 4 * iterations_of_block * propagation(plan.coarse.method.value, coarse)};
}

/// Flexible GMRES gains a little on the rate of the bulk of the modes. It can also remove a slow mode altogether, for
/// about one iteration for each of its interfaces.
double RunModel::iterations(const SolvePlan& plan, const std::vector<double>& rates) const {
    constexpr double usual_reduction = 1e-7;
    constexpr double unknown_rate = 0.7;
    constexpr double krylov_gain = 1.3;
    constexpr double hopeless = 1e4;
    const bool has_krylov = plan.is_accelerated || plan.may_accelerate || plan.nonlinear;
    const double digits = std::log(std::min(settings_.stop.rtol.value_or(usual_reduction), 0.1));
    const auto at_rate = [&](double rate) {
        const double gain = plan.is_accelerated || (has_krylov && rate > 0.5) ? krylov_gain : 1;
        return rate < 1 ? std::min(1 + digits / (gain * std::log(std::max(rate, settings_.gmres.tol))), hopeless)
                        : hopeless;
    };
    if (rates.empty()) return at_rate(unknown_rate);
    // Where every component takes part, each mode of the sample stands for many.
    const double stands_for = system_.has_full_signals() ? std::max(size_ / static_cast<double>(rates.size()), 1.0) : 1;
    const double of_mode = static_cast<double>(system_.intervals) * (system_.is_two_way() ? 2 : 1) * stands_for;
    double least = at_rate(rates.front());
    for (std::size_t removed = 1; has_krylov && removed <= rates.size(); ++removed)
        least = std::min(least,
                         of_mode * static_cast<double>(removed) + at_rate(removed < rates.size() ? rates[removed] : 0));
    return least;
}

double RunModel::least_seconds(const Propagator& coarse) const {
    return set_up_of(coarse == exact() ? IntervalMethod::dense_exponential : IntervalMethod::one_way_sweeps, coarse);
}

RunModel::DenseWork RunModel::dense_work(const SolvePlan& plan, const Propagator& coarse, double fine_sweeps,
                                         double coarse_sweeps, double preconditionings) const {
    const double packs = std::ceil(static_cast<double>(system_.intervals) / Lanes::count);
    DenseWork work;
    const auto add = [&](IntervalMethod method, const Propagator& propagator, double sweeps) {
        if (method != IntervalMethod::dense_exponential && method != IntervalMethod::dense_steps) return;
        work.set_up += set_up_of(method, propagator);
        work.run += sweeps * packs * propagation(method, propagator);
    };
    add(plan.fine.method.value, fine_, fine_sweeps);
    add(plan.coarse.method.value, coarse, coarse_sweeps);
    const auto& preconditioner = plan.preconditioner.value;
    if (!preconditioner || preconditionings == 0) return work;
    if (const BlockForm form = preconditioner->blocks.value; form == BlockForm::dense || form == BlockForm::sparse) {
        const BlockSeconds block = blocks(plan, coarse);
        work.run += packs * (block.set_up + preconditionings * block.solve);
    }
    return work;
}

RunModel::Prediction RunModel::predict(const SolvePlan& plan, const Propagator& coarse,
                                       const std::vector<double>& rates) const {
    constexpr double active_set_steps = 6;
    constexpr double more_with_bounds = 20;  // iterations of each, as Ã knows nothing of the bounds
    constexpr double small_model_share = 0.05;
    const auto intervals = static_cast<double>(system_.intervals);
    const double packs = shared(intervals / Lanes::count);
    const double groups = shared(intervals / 2 / ComplexLanes::count);
    const double sweep = packs * propagation(plan.fine.method.value, fine_) + call_overhead;
    const double vectors = vector_value * 2 * size_ * intervals / std::sqrt(workers_) + 4 * call_overhead;
    const double product = packs * propagation(plan.coarse.method.value, coarse);

    // With a symmetric K and no B or C, GMRES mostly works in a few coordinates, and applies P(α) little more than
    // once.
    const auto& preconditioner = plan.preconditioner.value;
    const BlockSeconds block = preconditioner ? blocks(plan, coarse) : BlockSeconds{0, 0};
    const bool is_low_rank = preconditioner && !preconditioner->closure.value &&
                             plan.gmres.low_rank_capacity.value > 0 && system_.is_symmetric() &&
                             system_.has_full_signals();
    const double applications = !preconditioner ? 2 * intervals : is_low_rank ? 2 : 6;
    const double step = sweep + applications * (groups * block.solve + vectors + product / (is_low_rank ? packs : 1));

    double count = iterations(plan, rates);
    if (system_.bounds) count = active_set_steps * (count + more_with_bounds);
    double seconds = count * step;
    if (const auto patience = plan.elimination_patience;
        patience && count > static_cast<double>(*patience) && !system_.bounds) {
        count = static_cast<double>(*patience);
        seconds = count * step + 2 * size_ * sweep + dense_operation * 9 * std::pow(size_, 3) * intervals;
    }
    seconds += groups * block.set_up;
    // After a projection there is mostly no iteration left, but its small model takes the same ones.
    if (plan.projection.value) seconds *= small_model_share;
    return {count, seconds + 3 * sweep + set_up_of(plan.fine.method.value, fine_) +
                       set_up_of(plan.coarse.method.value, coarse)};
}

}  // namespace paraopt
