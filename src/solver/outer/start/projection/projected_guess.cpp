#include "solver/outer/start/projection/projected_guess.hpp"

#include "paraopt/error.hpp"
#include "solver/algebra/dense.hpp"
#include "solver/algebra/small_matrices.hpp"
#include "solver/outer/run.hpp"
#include "solver/outer/start/projection/krylov_basis.hpp"
#include "solver/space/probes.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;

/// The problem in the Schur vectors of VᵀKV. Its K is then diagonal if it is symmetric, and else nearly triangular.
struct SmallModel {
    Problem problem;
    MatrixXd modes;  ///< those vectors, in the coordinates of V

    SmallModel(const OptimalitySystem& system, const KrylovBasis& basis) {
        const Problem& full = system.problem;
        problem = {.objective = full.objective, .gamma = full.gamma, .horizon = full.horizon};
        const MatrixXd transposed = basis.vectors().transpose();
        const auto overlaps = [&](const MatrixXd& vectors) {
            MatrixXd found = product(transposed, vectors);
            system.space_ranks.sum(values_of(found));
            return found;
        };
        const MatrixXd k = overlaps(system.k().times(basis.vectors()));
        const SchurForm form = system.is_symmetric() ? symmetric_schur_form_of(k) : schur_form_of(k);
        modes = form.basis;
        const auto of_load = [&](const MatrixXd& load) { return product(modes.transpose(), overlaps(load)); };
        const auto of_goal = [&](const MatrixXd& goal) {
            return full.observation.size() > 0 ? goal : of_load(system.weighted(goal));
        };
        problem.k = form.triangle.sparseView();
        problem.y_init = of_load(system.weighted(full.y_init));
        problem.weights = full.weights;
        problem.bounds = full.bounds;
        // Where every component takes part, the weight is a multiple of M, which the basis turns into the identity.
        const auto number_of = [](const SignalMap& map) { return map.norm * map.norm; };
        if (system.control.is_full()) problem.weights.control = {1 / number_of(system.control)};
        if (system.observation.is_full()) problem.weights.output = {number_of(system.observation)};
        if (system.ending.is_full()) problem.weights.terminal = {number_of(system.ending)};
        if (system.has_closure()) problem.y_target = of_goal(full.target());
        if (system.is_two_way()) problem.y_desired = {full.y_desired.times, of_goal(full.y_desired.values)};
        if (full.control.size() > 0) problem.control = of_load(full.control).sparseView();
        if (full.observation.size() > 0)
            problem.observation = MatrixXd(of_load(full.observation.transpose()).transpose()).sparseView();
        if (system.source) problem.source = {full.source.times, of_load(full.source.values)};
    }
};

/// y and λ̂ at the times 0, ΔT, …, T, in the coordinates of V.
struct Coordinates {
    MatrixXd y;
    MatrixXd lambda;
};

/// `earlier` is the solution for the first vectors of the basis, or empty.
Coordinates solve_small_model(SolverParts& parts, const KrylovBasis& basis, double rtol, const Coordinates& earlier) {
    const SmallModel model(parts.system, basis);
    SolverSettings settings = settings_for_inner_run(parts.settings);
    // Each rank solves all of it, by the surest method, and even if the run itself is to take no step.
    settings.process.communicator = nullptr;
    settings.space_solver = SpaceSolver::direct;
    settings.subspace.kind = Subspace::none;
    if (settings.outer.accelerate == Acceleration::none) settings.outer.accelerate = Acceleration::krylov;
    settings.stop.max_iterations = std::max(settings.stop.max_iterations, StopSettings().max_iterations);
    settings.stop.tol.reset();
    settings.stop.rtol = rtol;
    settings.balance = Balance::none;  // the residual must mean what that of the full problem does
    // With bounds, most of the work is to find the active set, and a smaller model has done that.
    std::optional<Solution> start;
    if (parts.system.bounds && earlier.y.size() > 0 && earlier.y.allFinite() && earlier.lambda.allFinite()) {
        const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(earlier.y.cols(), 0, model.problem.horizon);
        const MatrixXd to_modes = model.modes.topRows(earlier.y.rows()).transpose();
        start = {
            {times.begin(), times.end()}, to_modes * earlier.y, parts.system.adjoint_scale * to_modes * earlier.lambda};
    }
    const SolveResult found = run_solver(*set_up(model.problem, settings, Purpose::guess), start);
    parts.fine_sweeps +=
        found.fine_sweeps * static_cast<double>(model.problem.size()) / static_cast<double>(parts.system.size);
    const Solution& solution = found.solution;
    return {product(model.modes, solution.y), product(model.modes, solution.lambda) / parts.system.adjoint_scale};
}

bool is_old_projection(const SolverParts& parts) { return parts.settings.guess.kind == Initial::projected_old; }

/// The solution's part in the last level, which is about what the next level would change of the residual.
double last_level_part(const SolverParts& parts, const KrylovBasis& basis, const Coordinates& solution) {
    const Index count = basis.last_level_size();
    const Index intervals = parts.system.intervals;
    const Index first = is_old_projection(parts) ? 0 : 1;
    // The ends are left out: y(0) is given, λ̂(0) is no unknown, and λ̂(T) is made from y(T).
    const double y = solution.y.bottomRightCorner(count, intervals).norm();
    const double lambda = solution.lambda.bottomRows(count).middleCols(first, intervals - first).norm();
    return norm_of(basis.vectors().rightCols(count), parts.system.space_ranks) * (y + lambda);
}

States lifted(const SolverParts& parts, const KrylovBasis& basis, const Coordinates& solution) {
    const Index size = parts.system.size;
    const Index first = parts.matching.first() + 1;
    const Index count = parts.matching.interface_count();
    States x;
    resize_block(x, 2 * size, count);
    x.topRows(size) = product(basis.vectors(), solution.y.middleCols(first, count));
    x.bottomRows(size) = product(basis.vectors(), solution.lambda.middleCols(first, count));
    if (!parts.matching.is_last() || !parts.system.has_closure()) return x;
    const Eigen::VectorXd closure = parts.system.closure(x.col(count - 1).head(size), Terms::affine);
    auto last = x.col(count - 1).tail(size);
    if (is_old_projection(parts)) {
        last = closure;
    } else {
        // λ̂(T) has a part outside V, which the closure gives. Inside V it stays, as a small γ would magnify any change.
        Eigen::VectorXd inside = basis.vectors().transpose() * parts.system.weighted(closure);
        parts.system.space_ranks.sum(values_of(inside));
        last += closure - basis.vectors() * inside;
    }
    return x;
}

}  // namespace

std::optional<States> projected_guess(SolverParts& parts, double tol, double zero_guess_residual) {
    const Index first_levels = parts.system.is_symmetric() ? 24 : 16;  // of one chain, or of two
    constexpr double aimed_share = 0.1;                                // of the tolerance, for the last level
    constexpr double solved_share = 0.02;                              // and for the small model's own residual
    constexpr double rounding = 2e-15;
    constexpr double rough = 1e-5;  // for the still smaller models that find the active set
    constexpr double least_gain = 0.5;
    // With terminal cost, bounds leave the adjoint large, and `error_bound` then needs a far smaller residual. More
    // levels cost much less than the solve for the error that it spares.
    constexpr double share_with_bounds = 1e-3;
    const Bill bill(parts.timings, &MethodTimings::projection);
    if (parts.system.bounds && !parts.system.is_two_way()) tol *= share_with_bounds;
    const double rtol = std::max(solved_share * tol / zero_guess_residual, rounding);
    try {
        const ProjectionPlan& plan = parts.plan.projection.value.value();
        if (!parts.projection_shift) parts.projection_shift = KrylovBasis::shift_for(parts.system);
        KrylovBasis basis(parts.system, *parts.projection_shift, plan.loads, plan.most_vectors);
        double before = HUGE_VAL;
        Coordinates solution;
        for (Index levels = first_levels / 4; parts.system.bounds && levels < first_levels; levels *= 2) {
            basis.deepen_to(levels);
            solution = solve_small_model(parts, basis, std::max(rtol, rough), solution);
        }
        for (Index levels = first_levels;; levels += levels / 2) {
            basis.deepen_to(levels);
            solution = solve_small_model(parts, basis, rtol, solution);
            const double part = last_level_part(parts, basis, solution);
            if (!(part > aimed_share * tol && part < least_gain * before) || basis.is_full())
                return lifted(parts, basis, solution);
            before = part;
        }
    } catch (const Error& error) {
        // A shift or a step is singular. If the problem itself has such a step, its own run says so.
        parts.system.log->note({"initial guess", "zero", std::string("in the projection, ") + error.what()});
        return std::nullopt;
    }
}

}  // namespace paraopt
