#include "paraopt/detail/format.hpp"
#include "solver/coarse/closure/closure_fit.hpp"
#include "solver/plan/memory_needs.hpp"
#include "solver/plan/plan.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

/// Null for `exact` and for a black box.
const Propagator* stepping_coarse(const SolverSettings& settings) {
    const auto* coarse = std::get_if<Propagator>(&settings.coarse);
    return coarse != nullptr && *coarse != exact() ? coarse : nullptr;
}

Chosen<Precond> choose_algorithm(const OptimalitySystem& system, const SolverSettings& settings) {
    constexpr Index cached_size = 1024;  // past this, a solve is bound by reading the factors from memory
    if (settings.preconditioner.algorithm == Precond::triangular && system.is_two_way())
        fail("precond: triangular is for terminal cost only; tracking and combined cost take general");
    if (settings.preconditioner.algorithm != Precond::automatic)
        return {settings.preconditioner.algorithm, "asked for"};
    if (system.is_two_way()) return {Precond::general, "the blocks are not triangular"};
    const Propagator* coarse = stepping_coarse(settings);
    if (!settings.preconditioner.alpha && coarse != nullptr && system.is_symmetric() && system.control.is_full() &&
        system.size > cached_size && damps_stiff_modes(*coarse))
        return {Precond::general, "with a large symmetric K it reads the factors half as often"};
    return {Precond::triangular, "the blocks are triangular, which allows a small alpha"};
}

Complex checked_alpha(const SolverSettings& settings, Precond algorithm) {
    constexpr double unit_slack = 1e-9;
    constexpr double widest_scaling = 1e12;  // the scaling by powers of α magnifies rounding by |α| or 1/|α|
    const bool triangular = algorithm == Precond::triangular;
    const Complex alpha =
        settings.preconditioner.alpha.value_or(default_alpha(triangular ? Objective::terminal : Objective::tracking));
    const double size = std::abs(alpha);
    if (!triangular && !(std::abs(size - 1) <= unit_slack))
        fail("alpha: the general algorithm needs |alpha| = 1, got {}", size);
    if (!(size >= 1 / widest_scaling && size <= widest_scaling))
        fail("alpha: the triangular algorithm needs |alpha| from 1e-12 to 1e12, got {}", size);
    return triangular ? alpha : alpha / size;
}

/// A way to solve the blocks, with the entries that it keeps for one frequency of P(α).
struct BlockOffer {
    BlockPlan plan;
    double entries = HUGE_VAL;
};

/// Weighs the ways to solve the blocks by their memory, which is also what their time goes to.
class BlockChooser {
  public:
    BlockChooser(const OptimalitySystem& system, const SolverSettings& settings, Complex alpha)
        : system_(system),
          settings_(settings),
          alpha_(alpha),
          budget_(memory_budget(Budget::block_factors, settings)) {}

    [[nodiscard]] BlockPlan choose() const {
        if (settings_.preconditioner.blocks == BlockMethod::black_box) return {{BlockForm::black_box, "asked for"}};
        const BlockOffer offer =
            settings_.preconditioner.blocks == BlockMethod::direct ? smallest_direct() : automatic();
        if (offer.plan.form.value == BlockForm::black_box) return offer.plan;
        if (std::isinf(offer.entries))
            fail("block_solver: direct takes a black box of at most {} components", max_exact_size);
        // Sparse factors are only estimated, so they are left to the check that their pattern makes.
        if (offer.plan.form.value != BlockForm::sparse)
            require_room_for_blocks(system_, settings_, offer.entries, alpha_);
        return offer.plan;
    }

  private:
    [[nodiscard]] double bytes(const BlockOffer& offer) const {
        return bytes_of_blocks(system_, offer.entries, alpha_);
    }

    [[nodiscard]] double entries_of_shift() const {
        return static_cast<double>(system_.space.value().pattern->value_count) * (system_.is_symmetric() ? 1 : 2);
    }

    /// The exact blocks of this propagator, by factors.
    [[nodiscard]] BlockOffer direct(const Propagator& propagator) const {
        // Each control costs a dense column for each frequency. The weight of so few is all in its root.
        constexpr double widest_woodbury = most_dense_weight_rows;
        const auto steps = static_cast<double>(propagator.steps);
        const auto size = static_cast<double>(system_.size);
        const bool is_euler = is_fotd_euler(propagator);
        if (!system_.is_two_way() || (system_.is_symmetric() && system_.has_full_signals())) {
            return {{{BlockForm::rational, "a block is a rational function of K"}, propagator},
                    stage_count(propagator) * entries_of_shift()};
        }
        if (is_euler && system_.has_narrow_side() && system_.narrow_width() <= widest_woodbury &&
            !system_.control.divides()) {
            return {{{BlockForm::woodbury,
                      "an implicit-Euler step makes a block two shifts of K, and a correction of low rank"},
                     propagator},
                    steps * (entries_of_shift() + system_.narrow_width() * size)};
        }
        return {{{BlockForm::sparse, "their factors are smaller than dense ones"}, propagator},
                steps * entries_of_all_steps(system_, propagator.with_steps(1))};
    }

    /// The same blocks from shifts of K alone, if there is such a way.
    [[nodiscard]] BlockOffer by_shifts(const Propagator& propagator) const {
        BlockOffer offer = direct(propagator);
        if (offer.plan.form.value != BlockForm::sparse) return offer;
        if (!is_fotd_euler(propagator) || !system_.has_full_signals()) return {};
        // A group of frequencies shares one real factor. Half the budget is left for complex ones.
        const double lanes = ComplexLanes::count;
        const double own_groups = budget_ / 2 / rank_count(settings_) / (sizeof(ComplexLanes) * entries_of_shift());
        return {{.form = {BlockForm::iterated,
                          formatted("K is not symmetric, and whole factors would take {:.2g} GB", bytes(offer) / 1e9)},
                 .stepped = propagator,
                 .most_own_groups = static_cast<Index>(own_groups)},
                static_cast<double>(propagator.steps) * entries_of_shift() / (2 * lanes)};
    }

    [[nodiscard]] BlockOffer smallest_direct() const {
        const Propagator* coarse = stepping_coarse(settings_);
        BlockOffer dense = {{{BlockForm::dense, "dense factors are the smallest"}},
                            system_.size <= max_exact_size ? std::pow(2 * system_.size, 2) : HUGE_VAL};
        if (coarse == nullptr) return dense;
        const BlockOffer stepped = direct(*coarse);
        const bool is_one_shift = *coarse == implicit_euler() && stepped.plan.form.value != BlockForm::sparse;
        return is_one_shift || stepped.entries < dense.entries ? stepped : dense;
    }

    /// P(α) of a cheaper propagator: the same method with fewer steps, or else one step of `ie`.
    [[nodiscard]] BlockOffer stand_in(const Propagator& coarse, double bytes_of_own) const {
        constexpr double most_stages = 4;
        const auto steps = static_cast<Index>(std::max(most_stages / stage_count(coarse.with_steps(1)), 1.0));
        BlockOffer offer = by_shifts(coarse.with_steps(std::min(steps, coarse.steps)));
        if (!(bytes(offer) < budget_)) offer = by_shifts(implicit_euler());
        offer.plan.stands_in = true;
        offer.plan.form.reason =
            formatted("the coarse propagator's own factors would take {:.2g} GB", bytes_of_own / 1e9);
        return offer;
    }

    [[nodiscard]] BlockOffer automatic() const {
        constexpr double small_bytes = 1e8;  // up to here, whole sparse factors are as fast as any iteration
        BlockOffer own = smallest_direct();
        const bool fits = bytes(own) < budget_;
        if (fits && (own.plan.form.value != BlockForm::sparse || bytes(own) < small_bytes)) return own;
        if (const Propagator* coarse = stepping_coarse(settings_)) {
            BlockOffer offer = by_shifts(*coarse);
            if (bytes(offer) < budget_ || (*coarse == implicit_euler() && std::isfinite(offer.entries))) return offer;
            // A stand-in damps the stiff modes, so it is a poor likeness of a method that does not.
            offer = stand_in(*coarse, bytes(own));
            if (std::isfinite(offer.entries) && (!fits || damps_stiff_modes(*coarse))) return offer;
        }
        if (fits) return own;
        return {{{BlockForm::black_box, std::isinf(own.entries)
                                            ? "the propagator is a large black box"
                                            : formatted("factors would take about {:.2g} GB", bytes(own) / 1e9)}}};
    }

    const OptimalitySystem& system_;
    const SolverSettings& settings_;
    Complex alpha_;
    double budget_;
};

Chosen<std::optional<ClosurePlan>> plan_closure(const OptimalitySystem& system, const SolverSettings& settings,
                                                const PreconditionerPlan& plan) {
    // GMRES removes a few large gains in one step each, such as those of the slow modes.
    constexpr double harmless_for_few = 50;
    constexpr double harmless_for_many = 5;
    constexpr Index most_dense_outputs = 40;
    const auto* coarse = std::get_if<Propagator>(&settings.coarse);
    if (!system.has_closure() || settings.preconditioner.algorithm != Precond::automatic) return {};
    if (coarse == nullptr || system.model || plan.blocks.stands_in || settings.subspace.kind != Subspace::none)
        return {std::nullopt, "the coarse propagator differs from that of P(alpha), or is a black box"};
    if (plan.alpha.imag() != 0) return {std::nullopt, "alpha is complex"};
    const ClosureGain gain(system, *coarse);
    const bool has_few_outputs = std::min(system.ending.width(system.size), system.size) <= most_dense_outputs;
    if (gain.spread(0) <= harmless_for_few && (has_few_outputs || gain.spread(1) <= harmless_for_many))
        return {std::nullopt, "gamma is not small"};
    if (has_few_outputs) return {ClosurePlan(), "there are few outputs"};
    if (!system.has_full_signals() || !system.ending.is_full() || !seems_dissipative(system))
        return {std::nullopt, "there are many outputs, and a B, a C, a weight matrix or a K that amplifies"};
    if (!gain.is_positive()) return {std::nullopt, "the coarse propagator is unstable"};
    return {ClosurePlan{*coarse}, "gamma is small"};
}

}  // namespace

Chosen<std::optional<PreconditionerPlan>> plan_preconditioner(const OptimalitySystem& system,
                                                              const SolverSettings& settings) {
    if (settings.preconditioner.algorithm == Precond::none) return {std::nullopt, "asked for"};
    const auto* box = std::get_if<BlackBox>(&settings.coarse);
    if (box != nullptr && !box->affine) {
        if (settings.preconditioner.algorithm != Precond::automatic)
            fail("precond: P(alpha) needs an affine coarse propagator");
        return {std::nullopt, "the coarse propagator is not affine"};
    }
    const Chosen<Precond> algorithm = choose_algorithm(system, settings);
    const Complex alpha = checked_alpha(settings, algorithm.value);
    PreconditionerPlan plan = {algorithm, alpha, BlockChooser(system, settings, alpha).choose()};
    plan.closure = plan_closure(system, settings, plan);
    return {std::move(plan), algorithm.reason};
}

}  // namespace paraopt
