#include "solver/plan.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/memory_needs.hpp"
#include "solver/projection/projected_guess.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {
namespace {

using Choice = std::variant<Propagator, BlackBox>;

bool has_black_box(const SolveOptions& options) {
    return std::holds_alternative<BlackBox>(options.fine) || std::holds_alternative<BlackBox>(options.coarse);
}

bool can_factorise_all_steps(const OptimalitySystem& system, const Propagator& propagator) {
    constexpr double most_entries = 1e8;
    // With few components the factor is rather a band along the steps.
    const double band = 2 * (stage_count(propagator.with_steps(1)) + 1) * static_cast<double>(system.size);
    const double banded = 4 * band * band * static_cast<double>(propagator.steps);
    return std::min(entries_of_all_steps(system, propagator), banded) <= most_entries;
}

bool is_euler(const Choice& choice) {
    const auto* propagator = std::get_if<Propagator>(&choice);
    return propagator != nullptr &&
           (propagator->scheme == implicit_euler().scheme || propagator->scheme == implicit_euler_fdto().scheme);
}

IntervalPlan plan_newton(const OptimalitySystem& system, const Propagator& propagator) {
    constexpr double most_unknowns = 2e7;
    if (!is_euler(propagator)) fail("a non-linear propagator is ie or ie-fdto, got {}", propagator.name());
    if (stage_count(propagator) * static_cast<double>(system.size) > most_unknowns)
        fail("{}: steps times components must stay below 2e7 in a non-linear problem", propagator.name());
    return {{IntervalMethod::newton, "the equations are non-linear"}, can_factorise_all_steps(system, propagator)};
}

IntervalPlan plan_linear(const OptimalitySystem& system, const Propagator& propagator) {
    constexpr double most_reduced_unknowns = 1000;  // each costs an eighth of a sweep to set up
    constexpr double most_values = 2e7;  // a thread holds a few vectors of this length for each of eight intervals
    if (!system.space) fail("the propagator {0} needs a {1}x{1} matrix K", propagator.name(), system.size);
    if (std::holds_alternative<GivenCoefficients>(propagator.scheme))
        fail("given coefficients are for the analysis only");
    if (propagator == exact()) {
        if (system.size > max_exact_size) {
            fail("exact is dense and takes at most {} components, got {}; radau3 with some steps comes close",
                 max_exact_size, system.size);
        }
        return {{IntervalMethod::dense_exponential, "the propagator is exact"}};
    }
    if (stage_count(propagator) * static_cast<double>(system.size) > most_values)
        fail("{}: steps times stages times components must stay below {:.0e}", propagator.name(), most_values);
    if (!system.is_two_way()) return {{IntervalMethod::one_way_sweeps, "the adjoint does not depend on the state"}};
    if (propagator == implicit_euler(1))
        return {{IntervalMethod::one_way_sweeps, "one step of ie depends on its inputs alone"}};
    if (system.has_narrow_side() && stage_count(propagator) * system.narrow_width() <= most_reduced_unknowns) {
        return {{IntervalMethod::reduced,
                 formatted("there are few {}", system.narrow_part() == Part::state ? "controls" : "outputs")},
                can_factorise_all_steps(system, propagator)};
    }
    return {{IntervalMethod::conjugate_gradients, "the state and the adjoint drive each other"},
            can_factorise_all_steps(system, propagator)};
}

enum class Equations { linear, nonlinear };

IntervalPlan plan_interval(const OptimalitySystem& system, const Choice& choice, Equations equations) {
    const auto* propagator = std::get_if<Propagator>(&choice);
    if (propagator == nullptr) return {{IntervalMethod::users_callables, "the propagator is a black box"}};
    return equations == Equations::nonlinear ? plan_newton(system, *propagator) : plan_linear(system, *propagator);
}

void plan_gmres(const OptimalitySystem& system, const SolveOptions& options, SolvePlan& plan) {
    constexpr double shortest_cycle = 20;
    constexpr double longest_cycle = 1e6;
    constexpr double most_sources = 24;  // a problem that needs more gains little from them
    const auto& preconditioner = plan.preconditioner.value;
    const bool is_complex = preconditioner && preconditioner->alpha.imag() != 0;
    const double bytes = vector_bytes(system.size, system.intervals) * (is_complex ? 2 : 1);
    plan.gmres_restart = static_cast<Index>(
        std::clamp(memory_budget(Budget::gmres_basis, options) / bytes, shortest_cycle, longest_cycle));
    if (!preconditioner) {
        plan.low_rank_capacity = {0, "there is no preconditioner"};
    } else if (options.subspace != Subspace::none) {
        plan.low_rank_capacity = {0, "the enhanced coarse propagator differs from that of P(alpha) on every interval"};
    } else if (preconditioner->blocks.stands_in || plan.coarse.method.value == IntervalMethod::newton) {
        plan.low_rank_capacity = {0, "the coarse propagator differs from that of P(alpha) on every interval"};
    } else {
        const auto capacity =
            static_cast<Index>(std::min(most_sources, memory_budget(Budget::low_rank_basis, options) / bytes));
        plan.low_rank_capacity = {std::min(capacity, 2 * system.size),
                                  capacity > 0 ? "the coarse Jacobian differs from P(alpha) only at its two ends"
                                               : "a basis would take too much memory"};
    }
}

std::optional<Chosen<bool>> plan_nonlinear(const OptimalitySystem& system, const SolveOptions& options) {
    const auto* box = std::get_if<BlackBox>(&options.fine);
    if (box != nullptr ? box->affine : !system.problem.dynamics) return std::nullopt;
    if (box != nullptr) return {{false, "the fine propagator is a black box"}};
    if (options.globalise == Globalise::none) return {{false, "asked for"}};
    return {{true, "the problem is non-linear"}};
}

/// A plain run needs such a cycle too, for the estimate of its error.
Chosen<Index> plan_krylov(const OptimalitySystem& system, const SolveOptions& options, const SolvePlan& plan) {
    constexpr double largest_share = 0.25;  // of the memory
    constexpr double shortest_cycle = 3;
    constexpr double longest_cycle = 1e6;
    if (plan.is_accelerated && options.subspace != Subspace::none && !plan.nonlinear)
        fail("accelerate: krylov and subspace enhancement exclude each other");
    const double bytes = std::min(options.krylov_megabytes * 0x1p20, largest_share * least_usable_memory(options));
    const double steps = bytes / (2 * vector_bytes(system.size, system.intervals));  // each keeps a v and a z
    return {static_cast<Index>(std::clamp(steps, shortest_cycle, longest_cycle)),
            plan.is_accelerated ? "asked for" : "the paper's algorithm"};
}

Chosen<std::optional<ProjectionPlan>> plan_projection(const OptimalitySystem& system, const SolveOptions& options) {
    constexpr Index least_size = 100;
    constexpr double most_vectors = 600;  // past this, the dense work would cost more than ParaOpt
    if (options.initial != Initial::projected || options.warm_start) return {};
    if (system.problem.dynamics) return {std::nullopt, "a non-linear problem is not projected"};
    if (has_black_box(options)) return {std::nullopt, "a black box cannot be projected"};
    if (!system.is_symmetric()) return {std::nullopt, "a projection needs a symmetric K"};
    if (system.size < least_size) return {std::nullopt, "the problem is too small to project"};
    auto loads = loads_of(system.problem);
    if (!loads) return {std::nullopt, "the data span too many directions to project"};
    // Each rank holds the basis, its transpose and its image under K.
    const auto size = static_cast<double>(system.size);
    const double ranks = options.communicator != nullptr ? options.communicator->size() : 1;
    const double affordable = memory_budget(Budget::gmres_basis, options) / (3 * sizeof(double) * size * ranks);
    const std::string reason = formatted("the data span {} directions", loads->cols());
    return {ProjectionPlan{std::move(*loads), static_cast<Index>(std::min({most_vectors, size / 2, affordable}))},
            reason};
}

}  // namespace

int threads_for(const Problem& problem, const SolveOptions& options) {
    // Threads meet many times in each iteration, and on a busy machine each meeting can take milliseconds. Below this
    // many entries of K over all stages, a sweep itself takes less than that.
    constexpr double least_work = 3e5;
    constexpr double nonlinear_work = 500;  // of one state in one step, in the same unit
    if (has_black_box(options)) return options.threads;
    const auto size = static_cast<double>(problem.size());
    const auto& fine = std::get<Propagator>(options.fine);
    const double of_stage =
        problem.dynamics ? nonlinear_work * size : std::max(static_cast<double>(problem.k.nonZeros()), size);
    const auto intervals = static_cast<double>(options.intervals);
    const double work = fine == exact() ? size * size * (size + intervals) : of_stage * stage_count(fine) * intervals;
    return work < least_work ? 1 : options.threads;
}

std::optional<Units> units_for(const Problem& problem, const SolveOptions& options) {
    // A user's own propagators work in the user's units.
    return options.balance == Balance::none || has_black_box(options) ? std::nullopt : balanced_units(problem);
}

SystemSetting setting_for(const SolveOptions& options) { return {.normalises_signals = !has_black_box(options)}; }

SolvePlan make_plan(const OptimalitySystem& system, const SolveOptions& options) {
    const Equations fine = system.problem.dynamics ? Equations::nonlinear : Equations::linear;
    const bool is_linearised = options.coarse_jacobian == CoarseJacobian::linearised ||
                               (options.coarse_jacobian == CoarseJacobian::automatic && !is_euler(options.coarse));
    SolvePlan plan = {plan_interval(system, options.fine, fine),
                      plan_interval(system, options.coarse, is_linearised ? Equations::linear : fine)};
    require_room_for_steps(system, options);
    plan.preconditioner = plan_preconditioner(system, options);
    plan_gmres(system, options, plan);
    plan.nonlinear = plan_nonlinear(system, options);
    plan.is_accelerated = options.accelerate == Acceleration::krylov;
    plan.krylov_restart = plan_krylov(system, options, plan);
    plan.projection = plan_projection(system, options);
    return plan;
}

}  // namespace paraopt
