#include "solver/plan.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/memory_needs.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {
namespace {

using Choice = std::variant<Propagator, BlackBox>;

bool is_method(const Choice& choice, const Propagator& method) {
    const auto* propagator = std::get_if<Propagator>(&choice);
    return propagator != nullptr && *propagator == method;
}

bool has_narrow_side(const OptimalitySystem& system) { return !system.coupling(system.narrow_part()).is_full(); }

double narrow_width(const OptimalitySystem& system) {
    return static_cast<double>(system.coupling(system.narrow_part()).width(system.size));
}

/// The entries of a sparse factor of all steps of an interval, roughly. Each entry of K's factor becomes a dense block
/// of all the unknowns that one component has in the interval.
double entries_of_all_steps(const OptimalitySystem& system, const Propagator& propagator) {
    const double width = 2 * stage_count(propagator);
    return 2 * width * width * static_cast<double>(system.space.value().pattern->value_count);
}

bool can_factorise_all_steps(const OptimalitySystem& system, const Propagator& propagator) {
    constexpr double most_entries = 1e8;
    // With few components the factor is rather a band along the steps.
    const double band = 2 * (stage_count(propagator.with_steps(1)) + 1) * static_cast<double>(system.size);
    const double banded = 4 * band * band * static_cast<double>(propagator.steps);
    return std::min(entries_of_all_steps(system, propagator), banded) <= most_entries;
}

IntervalPlan plan_newton(const OptimalitySystem& system, const Propagator& propagator) {
    constexpr double most_unknowns = 2e6;
    if (propagator.scheme != implicit_euler().scheme && propagator.scheme != implicit_euler_fdto().scheme)
        fail("a non-linear propagator is ie or ie-fdto, got {}", propagator.name());
    if (stage_count(propagator) * static_cast<double>(system.size) > most_unknowns)
        fail("{}: steps times components must stay below 2e6 in a non-linear problem", propagator.name());
    return {{IntervalMethod::newton, "the equations are non-linear"}};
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
    if (has_narrow_side(system) && stage_count(propagator) * narrow_width(system) <= most_reduced_unknowns) {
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

Chosen<Precond> choose_algorithm(const OptimalitySystem& system, const SolveOptions& options) {
    constexpr Index cached_size = 1024;  // past this, a solve is bound by reading the factors from memory
    if (options.precond == Precond::triangular && system.is_two_way())
        fail("precond: triangular is for terminal cost only; tracking takes general");
    if (options.precond != Precond::automatic) return {options.precond, "asked for"};
    if (system.is_two_way()) return {Precond::general, "the blocks are not triangular"};
    if (!options.alpha && is_method(options.coarse, implicit_euler(1)) && system.is_symmetric() &&
        system.control.is_full() && system.size > cached_size)
        return {Precond::general, "with a large symmetric K and ie:1 it reads the factors half as often"};
    return {Precond::triangular, "the blocks are triangular, which allows a small alpha"};
}

Complex checked_alpha(const SolveOptions& options, Precond algorithm) {
    constexpr double unit_slack = 1e-9;
    constexpr double widest_scaling = 1e12;  // the scaling by powers of α magnifies rounding by |α| or 1/|α|
    const bool triangular = algorithm == Precond::triangular;
    const Complex alpha = options.alpha.value_or(default_alpha(triangular ? Objective::terminal : Objective::tracking));
    const double size = std::abs(alpha);
    if (!triangular && !(std::abs(size - 1) <= unit_slack))
        fail("alpha: the general algorithm needs |alpha| = 1, got {}", size);
    if (!(size >= 1 / widest_scaling && size <= widest_scaling))
        fail("alpha: the triangular algorithm needs |alpha| from 1e-12 to 1e12, got {}", size);
    return triangular ? alpha : alpha / size;
}

double entries_of_shift(const OptimalitySystem& system) {
    return static_cast<double>(system.space.value().pattern->value_count) * (system.is_symmetric() ? 1 : 2);
}

/// Whether a block is solved by shifts of K alone.
bool has_shifted_form(const OptimalitySystem& system, const SolveOptions& options) {
    if (is_method(options.coarse, implicit_euler(1)))
        return !system.is_two_way() || (system.is_symmetric() && system.is_fully_coupled());
    return is_method(options.coarse, implicit_euler_fdto(1)) && !system.is_two_way();
}

Chosen<BlockForm> choose_blocks(const OptimalitySystem& system, const SolveOptions& options, Complex alpha) {
    if (options.block_solver == BlockMethod::black_box) return {BlockForm::black_box, "asked for"};
    if (has_shifted_form(system, options)) {
        require_room_for_blocks(system, options, entries_of_shift(system), alpha);
        return {BlockForm::shifted, "one implicit-Euler step makes each block a shift of K"};
    }
    constexpr double widest_woodbury = 64;  // each control costs a dense column for each frequency
    if (is_method(options.coarse, implicit_euler(1)) && has_narrow_side(system) &&
        narrow_width(system) <= widest_woodbury) {
        require_room_for_blocks(
            system, options, entries_of_shift(system) + narrow_width(system) * static_cast<double>(system.size), alpha);
        return {BlockForm::woodbury,
                "one implicit-Euler step makes each block two shifts of K, and a correction of low rank"};
    }
    const auto* coarse = std::get_if<Propagator>(&options.coarse);
    const double sparse = coarse != nullptr && *coarse != exact() ? entries_of_all_steps(system, *coarse) : HUGE_VAL;
    const double dense = system.size <= max_exact_size ? std::pow(2 * system.size, 2) : HUGE_VAL;
    const double bytes = bytes_of_blocks(system, std::min(sparse, dense), alpha);
    if (options.block_solver == BlockMethod::automatic && !(bytes < memory_budget(Budget::block_factors, options))) {
        return {BlockForm::black_box, std::isinf(bytes) ? "the propagator is a large black box"
                                                        : formatted("factors would take about {:.2g} GB", bytes / 1e9)};
    }
    if (std::isinf(bytes)) fail("block_solver: direct takes a black box of at most {} components", max_exact_size);
    if (sparse < dense) return {BlockForm::sparse, "their factors are smaller than dense ones"};
    require_room_for_blocks(system, options, dense, alpha);
    return {BlockForm::dense, "dense factors are the smallest"};
}

Chosen<std::optional<PreconditionerPlan>> plan_preconditioner(const OptimalitySystem& system,
                                                              const SolveOptions& options, IntervalMethod coarse) {
    if (options.precond == Precond::none) return {std::nullopt, "asked for"};
    const auto* box = std::get_if<BlackBox>(&options.coarse);
    if (coarse == IntervalMethod::newton || (box != nullptr && !box->affine)) {
        if (options.precond != Precond::automatic) fail("precond: P(alpha) needs an affine coarse propagator");
        return {std::nullopt, "the coarse propagator is not affine"};
    }
    const Chosen<Precond> algorithm = choose_algorithm(system, options);
    const Complex alpha = checked_alpha(options, algorithm.value);
    return {PreconditionerPlan{algorithm, alpha, choose_blocks(system, options, alpha)}, algorithm.reason};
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
    } else {
        const auto capacity =
            static_cast<Index>(std::min(most_sources, memory_budget(Budget::low_rank_basis, options) / bytes));
        plan.low_rank_capacity = {std::min(capacity, 2 * system.size),
                                  capacity > 0 ? "the coarse Jacobian differs from P(alpha) only at its two ends"
                                               : "a basis would take too much memory"};
    }
}

Chosen<Index> plan_krylov(const OptimalitySystem& system, const SolveOptions& options) {
    constexpr double largest_share = 0.25;  // of the memory
    constexpr double shortest_cycle = 3;
    constexpr double longest_cycle = 1e6;
    if (options.accelerate == Acceleration::none) return {0, "the paper's algorithm"};
    const auto* box = std::get_if<BlackBox>(&options.fine);
    if (system.problem.dynamics || (box != nullptr && !box->affine)) fail("accelerate: krylov needs a linear problem");
    if (options.subspace != Subspace::none) fail("accelerate: krylov and subspace enhancement exclude each other");
    const double bytes = std::min(options.krylov_megabytes * 0x1p20, largest_share * least_usable_memory(options));
    const double steps = bytes / (2 * vector_bytes(system.size, system.intervals));  // each keeps a v and a z
    return {static_cast<Index>(std::clamp(steps, shortest_cycle, longest_cycle)), "asked for"};
}

std::string described(const IntervalPlan& plan) {
    const std::string fallback = plan.has_fallback ? ", or a factor of all steps if that fails" : "";
    switch (plan.method.value) {
        case IntervalMethod::users_callables:
            return "the given callables";
        case IntervalMethod::newton:
            return "damped Newton, on a sparse LU of all steps";
        case IntervalMethod::dense_exponential:
            return "a dense matrix exponential";
        case IntervalMethod::one_way_sweeps:
            return "one sweep of the adjoint and one of the state";
        case IntervalMethod::reduced:
            return "a dense system in the controls or the outputs of all steps" + fallback;
        case IntervalMethod::conjugate_gradients:
            break;
    }
    return "conjugate gradients over sweeps" + fallback;
}

std::string described(BlockForm form) {
    switch (form) {
        case BlockForm::shifted:
            return "a sparse factor of the size of K for each frequency";
        case BlockForm::woodbury:
            return "a sparse factor of the size of K for each frequency, and Woodbury's formula";
        case BlockForm::sparse:
            return "a sparse factor of all coarse steps for each frequency";
        case BlockForm::dense:
            return "a dense factor for each frequency";
        case BlockForm::black_box:
            break;
    }
    return "GMRES through the coarse propagator";
}

std::string described(const std::optional<PreconditionerPlan>& plan) {
    if (!plan) return "none";
    return formatted("{}, with alpha = {}{}", plan->algorithm.value == Precond::general ? "general" : "triangular",
                     plan->alpha.real(), plan->alpha.imag() == 0 ? "" : formatted("{:+}i", plan->alpha.imag()));
}

}  // namespace

std::vector<Decision> SolvePlan::explained() const {
    std::vector<Decision> decisions = {{"fine intervals", described(fine), fine.method.reason},
                                       {"coarse intervals", described(coarse), coarse.method.reason},
                                       {"preconditioner", described(preconditioner.value), preconditioner.reason}};
    if (const auto& plan = preconditioner.value)
        decisions.push_back({"blocks", described(plan->blocks.value), plan->blocks.reason});
    const std::string plain = formatted("on whole vectors, restarted after {} steps", gmres_restart);
    decisions.push_back({"GMRES",
                         low_rank_capacity.value == 0
                             ? plain
                             : formatted("in up to {} coordinates, and past that {}", low_rank_capacity.value, plain),
                         low_rank_capacity.reason});
    decisions.push_back({"outer iteration",
                         krylov_restart.value == 0
                             ? "plain ParaOpt"
                             : formatted("flexible GMRES, restarted after {} steps", krylov_restart.value),
                         krylov_restart.reason});
    return decisions;
}

SystemSetting setting_for(const SolveOptions& options) {
    return {.linearises = options.coarse_jacobian == CoarseJacobian::automatic
                              ? options.precond != Precond::none
                              : options.coarse_jacobian == CoarseJacobian::linearised,
            .balances =
                std::holds_alternative<Propagator>(options.fine) && std::holds_alternative<Propagator>(options.coarse)};
}

SolvePlan make_plan(const OptimalitySystem& system, const SolveOptions& options) {
    const Equations fine = system.problem.dynamics ? Equations::nonlinear : Equations::linear;
    SolvePlan plan = {plan_interval(system, options.fine, fine),
                      plan_interval(system, options.coarse, system.is_linearised() ? Equations::linear : fine)};
    require_room_for_steps(system, options);
    plan.preconditioner = plan_preconditioner(system, options, plan.coarse.method.value);
    plan_gmres(system, options, plan);
    plan.krylov_restart = plan_krylov(system, options);
    return plan;
}

}  // namespace paraopt
