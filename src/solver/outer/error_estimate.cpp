#include "solver/outer/error_estimate.hpp"

#include <array>

#include "solver/algebra/arnoldi.hpp"
#include "solver/outer/amplification.hpp"
#include "solver/outer/error_bound.hpp"
#include "solver/outer/newton_krylov.hpp"
#include "solver/outer/solution.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

/// What the user reads off a solution, in the user's units.
struct Signals {
    Eigen::MatrixXd controls;  ///< a column for each time
    Eigen::MatrixXd outputs;
    std::optional<double> cost;
    Index steps;  ///< the columns of an interval
};

Signals signals_at(SolverParts& parts, const States& x) {
    const bool every_step = can_afford_every_step(parts);
    const Trace trace = timed(parts.timings.fine, [&] { return trace_of(parts, x, {.every_step = every_step}); });
    const Problem& problem = parts.balanced.given();
    return {problem.controls_at(trace.solution.times, trace.solution.lambda), problem.outputs_of(trace.solution.y),
            trace.cost, trace.steps};
}

/// Two measures of a signal, from every `stride`-th time: the largest norm, and the root of the mean square.
Eigen::Array2d sizes_of(const Eigen::MatrixXd& signal, Index stride, Communicator& ranks) {
    double largest = 0;
    std::array<double, 2> sums = {};  // the squares, and the times
    for (Index j = 0; j < signal.cols(); j += stride) {
        largest = std::max(largest, signal.col(j).norm());
        sums = {sums[0] + signal.col(j).squaredNorm(), sums[1] + 1};
    }
    ranks.sum(sums);
    return {std::ranges::max(ranks.gather(largest)), std::sqrt(sums[0] / sums[1])};
}

/// The worst of both measures, at the interfaces and at every step. A signal counts as no smaller than `least`.
double relative_change(const Eigen::MatrixXd& signal, const Eigen::MatrixXd& better, double least, Index steps,
                       Communicator& ranks) {
    double worst = 0;
    for (const Index stride : {Index{1}, steps}) {
        const Eigen::Array2d change = sizes_of(signal - better, stride, ranks);
        const Eigen::Array2d size = sizes_of(better, stride, ranks).max(least);
        if (!change.allFinite()) return HUGE_VAL;
        if (change[0] > 0) worst = std::max(worst, (change / size).maxCoeff());
    }
    return worst;
}

/// The root mean square of each half of x, over the interfaces.
std::array<double, 2> half_sizes(const SolverParts& parts, const States& x) {
    std::array sizes = {x.topRows(parts.system.size).squaredNorm(), x.bottomRows(parts.system.size).squaredNorm()};
    parts.communicator.sum(sizes);
    for (double& size : sizes) size = std::sqrt(size / static_cast<double>(parts.system.interfaces));
    return sizes;
}

constexpr double least_share_left = 1e-13;  // GMRES gets no further

/// The share of f that the solve for the error may leave. A weighted half can be far below the other and still cause
/// most of the error, so the smaller one must be reduced too.
double share_to_leave(const OptimalitySystem& system, const std::array<double, 2>& gaps) {
    const double of_whole = system.is_small() ? 1e-6 : 1e-3;
    const double of_smaller_half = std::sqrt(of_whole);
    const double ratio = std::ranges::min(gaps) / std::ranges::max(gaps);
    return ratio > 0 ? std::clamp(of_smaller_half * ratio, least_share_left, of_whole) : of_whole;
}

/// The share of f that is the rounding of a state of this size.
double share_of_rounding(const std::array<double, 2>& gaps, double state) {
    constexpr double rounding = 1e-15;
    const double gap = std::hypot(gaps[0], gaps[1]);
    return gap > 0 ? std::max(rounding * state / gap, least_share_left) : 1;
}

/// The sizes below which the signals count as zero, since a zero has no relative error.
struct LeastSizes {
    double controls;
    double outputs;
    double cost;

    /// The signals of a state of this size, and of the adjoint that it would drive.
    LeastSizes(const SolverParts& parts, double state) {
        const OptimalitySystem& system = parts.system;
        const Problem& problem = parts.balanced.given();
        const auto count = static_cast<double>(system.intervals);
        const double adjoint = state * (system.is_two_way() ? std::min(system.gamma_hat_q * count, 1.0)
                                                            : 1 / (1 + system.gamma_hat * count));
        Solution flat = {{}, Eigen::VectorXd(system.size), Eigen::VectorXd(system.size)};
        for (Index i = 0; i < system.size; ++i) flat.y(i) = irregular_entry(i);
        flat.lambda = system.adjoint_scale * adjoint * flat.y.normalized();
        flat.y = state * flat.y.normalized();
        flat = parts.balanced.to_given(std::move(flat));
        const Eigen::VectorXd u = problem.free_controls_of(flat.lambda);
        const Eigen::VectorXd e = problem.outputs_of(flat.y);
        const auto square = [](const Weight& weight, const Eigen::VectorXd& v) {
            return weight.factor * (weight.is_number() ? v.squaredNorm() : v.dot(weight.matrix * v));
        };
        controls = u.norm();
        outputs = e.norm();
        cost = problem.gamma * problem.horizon * square(problem.weights.control, u);
        if (system.is_two_way()) cost += problem.horizon * square(problem.weights.output, e);
        if (system.has_closure()) cost += square(problem.weights.terminal, e);
    }
};

double difference(const Signals& own, const Signals& better, const LeastSizes& least, Communicator& ranks) {
    double error = std::max(relative_change(own.controls, better.controls, least.controls, own.steps, ranks),
                            relative_change(own.outputs, better.outputs, least.outputs, own.steps, ranks));
    if (own.cost && better.cost && *own.cost != *better.cost)
        error = std::max(error, std::abs(*own.cost - *better.cost) / std::max(std::abs(*better.cost), least.cost));
    return error;
}

}  // namespace

ErrorEstimator::ErrorEstimator(SolverParts& parts, Iterate& iterate, bool is_solution_zero)
    : parts_(parts), iterate_(iterate) {
    if (is_solution_zero) first_size_ = global_norm(parts.communicator, iterate.x);
}

ErrorEstimate ErrorEstimator::estimate(double enough) {
    if (first_size_) return {*first_size_ > 0 ? global_norm(parts_.communicator, iterate_.x) / *first_size_ : 0};
    const Amplification amplification = amplification_of(parts_);
    const double bound = amplification == Amplification::none ? error_bound(parts_, iterate_.x, iterate_.f) : HUGE_VAL;
    if (bound <= enough && !parts_.system.is_small()) return {bound};

    SolvedError found;
    iterate_.on_the_side([&] { found = solve_for_error(amplification == Amplification::unknown); });
    const bool has_step = std::isfinite(found.estimate.error);
    if (has_step && found.is_believed) return found.estimate;
    parts_.system.log->note({"error estimate", std::isfinite(bound) ? "a bound from the residual" : "none",
                             "the error could not be solved for"});
    if (!has_step) return {bound};
    found.estimate.error = std::max(found.estimate.error, bound);
    return found.estimate;
}

std::optional<double> ErrorEstimator::estimate_if_cheap() {
    const double error = parts_.system.is_small() ? estimate(0).error : HUGE_VAL;
    return std::isfinite(error) ? std::optional(error) : std::nullopt;
}

ErrorEstimator::SolvedError ErrorEstimator::solve_for_error(bool to_rounding) {
    constexpr double well_solved = 1e-2;  // the share of f that the step may leave, and still be believed
    constexpr double slack = 100;         // the same for a solve to the rounding, as a factor on its aim
    constexpr double negligible = 1e-9;   // a signal counts as zero below this share of its natural size
    const States& x = iterate_.x;
    const auto [state, adjoint] = half_sizes(parts_, x);
    // The last sweep may have been inexact, by more than all of the smaller half of f.
    States ends;
    States f;
    timed(parts_.timings.fine, [&] { parts_.matching.evaluate(*parts_.fine, {}, x, ends, f); });
    const double weight = std::isnormal(state / adjoint) ? state / adjoint : 1;
    const auto [state_gap, adjoint_gap] = half_sizes(parts_, f);
    const std::array gaps = {state_gap, weight * adjoint_gap};
    const double aim = to_rounding ? share_of_rounding(gaps, state) : well_solved;
    const double share = std::min(aim, share_to_leave(parts_.system, gaps));
    NewtonStep step = newton_krylov_step(parts_, iterate_, f,
                                         {.share = share, .adjoint_weight = weight, .is_to_rounding = to_rounding});
    const bool is_believed = step.share_left <= std::min(slack * aim, well_solved);
    const Signals better = signals_at(parts_, x + step.change);
    const Signals own = signals_at(parts_, x);  // last, so that an iterative propagator is left at x
    const LeastSizes least(parts_, negligible * std::max(state, parts_.system.data_size()));
    return {{difference(own, better, least, parts_.communicator), std::move(step)}, is_believed};
}

}  // namespace paraopt
