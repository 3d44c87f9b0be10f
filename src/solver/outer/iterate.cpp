#include "solver/outer/iterate.hpp"

#include <utility>

#include "paraopt/detail/format.hpp"
#include "solver/algebra/arnoldi.hpp"
#include "solver/algebra/gather.hpp"
#include "solver/coarse/closure/source_gmres.hpp"
#include "solver/outer/averaged_preconditioner.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {

Iterate::Iterate(SolverParts& parts, const std::optional<SubspacePlan>& subspace) : parts_(parts) {
    set_zero(x, 2 * parts.system.size, parts.matching.interface_count());
    if (subspace) enhanced_.emplace(parts.coarse_system(), *parts.fine, *subspace);
}

double Iterate::measure(IntervalSolver& propagator, double last) {
    // Iterative interval solves aim at this share of the last residual. They go on if the new residual is so much
    // smaller that their error passes the second share of it, which leaves ‖f‖ about three digits.
    constexpr double aimed_noise = 1e-4;
    constexpr double allowed_noise = 3e-3;
    const Stopwatch stopwatch(&propagator == parts_.fine.get() ? parts_.timings.fine : parts_.timings.coarse);
    known_error.reset();
    const bool is_inexact = propagator.is_iterative() && !enhanced_;
    for (double solve_error = is_inexact ? aimed_noise * last : 0;;) {
        const Propagation task = {.tolerance = solve_error / std::sqrt(parts_.system.intervals)};
        parts_.matching.evaluate(propagator, task, x, outputs, f);
        residual = global_norm(parts_.communicator, f);
        if (solve_error <= allowed_noise * residual || std::isnan(residual)) return residual;
        solve_error = aimed_noise * residual;
    }
}

void Iterate::start_from(const Solution& solution) {
    const Solution inner = parts_.balanced.to_inner(solution);
    const OptimalitySystem& system = parts_.system;
    const Matching& matching = parts_.matching;
    Trajectory both = {inner.times, Eigen::MatrixXd(2 * system.size, inner.y.cols())};
    both.values << inner.y, inner.lambda / system.adjoint_scale;
    for (Index j = 0; j < x.cols(); ++j)
        x.col(j) = both.at(system.interval_length * static_cast<double>(matching.first() + j + 1));
    parts_.fine->start_from(both, matching.first(), matching.interval_count());
}

void Iterate::go_back(IntervalSolver& propagator, const Checkpoint& to) {
    x = to.x;
    propagator.restore(to.nodes);
    measure(propagator, std::isfinite(to.residual) ? to.residual : HUGE_VAL);
}

void Iterate::on_the_side(const std::function<void()>& work) {
    const bool had_hit_limit = gmres_hit_limit;
    const bool was_sound = coarse_failure().empty();
    IntervalSolver& fine = *parts_.fine;
    IntervalSolver& coarse = *parts_.coarse;
    const auto [fine_nodes, fine_failure] = std::pair(fine.nodes(), fine.failure());
    const auto [coarse_nodes, coarse_failure_before] = std::pair(coarse.nodes(), coarse.failure());
    work();
    if (!parts_.plan.elimination_patience) elimination_.reset();
    fine.restore(fine_nodes, fine_failure);
    coarse.restore(coarse_nodes, coarse_failure_before);
    if (was_sound) excused_failure_ = any_coarse_failure();
    gmres_hit_limit = had_hit_limit;
}

void Iterate::set_strength(double strength) {
    strength_ = strength;
    parts_.fine->set_strength(strength);
    parts_.coarse->set_strength(strength);
}

void Iterate::linearise(IntervalSolver& propagator, Unsolved unsolved) const {
    if (propagator.is_affine()) return;
    States inputs;
    parts_.matching.spread(x, Terms::affine, inputs);
    propagator.linearise(inputs, parts_.matching.first(), unsolved);
}

bool Iterate::update_coarse() {
    const bool is_nonlinear = parts_.plan.coarse.method.value == IntervalMethod::newton;
    const bool averages = is_nonlinear && parts_.plan.preconditioner.value && std::exchange(is_average_stale_, false);
    timed(parts_.timings.setup, [&] {
        if (!is_nonlinear) parts_.make_preconditioner();
        if (!averages) return;
        parts_.preconditioner.reset();  // its memory serves the next
        parts_.preconditioner = averaged_preconditioner(parts_, x, strength_);
    });
    if (!correction_) {
        const auto& plan = parts_.plan.preconditioner.value;
        const CoarseSystem coarse = parts_.coarse_system(enhanced_ ? *enhanced_ : *parts_.coarse);
        correction_ = plan && plan->closure.value ? make_source_gmres(coarse)
                                                  : CoarseCorrection::make(coarse, plan && plan->alpha.imag() != 0);
    }
    const Stopwatch stopwatch(parts_.timings.coarse);
    // The safeguards can do with a poor Ã, so there a coarse interval that has no solution is no failure.
    const auto& safeguards = parts_.plan.nonlinear;
    linearise(*parts_.coarse, safeguards && safeguards->value ? Unsolved::use_inputs : Unsolved::fail);
    if (enhanced_) {
        States inputs;
        parts_.matching.spread(x, Terms::affine, inputs);
        enhanced_->learn(inputs, outputs);
    }
    return averages;
}

void Iterate::eliminate_fine(std::string topic) {
    const Stopwatch stopwatch(parts_.timings.setup);
    parts_.system.log->note({std::move(topic), "a dense elimination of the fine Jacobian, which is sequential in time",
                             "flexible GMRES was slow with the coarse propagator"});
    elimination_.emplace(parts_.system, parts_.matching, *parts_.fine, parts_.communicator);
}

GmresOutcome Iterate::subtract_coarse_solve(States& right, States& target, CoarseEffort effort) {
    constexpr std::int64_t usual_spread = 2;  // between right-hand sides
    if (elimination_) {
        timed(parts_.timings.blocks, [&] { elimination_->subtract_solution(right, target); });
        return {};
    }
    correction_->most_iterations = std::min(effort.most_iterations, parts_.settings.gmres.max_iterations);
    const GmresOutcome outcome = effort.is_checked ? correction_->subtract_checked_step(right, target)
                                                   : correction_->subtract_step(right, target);
    if (outcome.hit_limit && effort.most_iterations >= parts_.settings.gmres.max_iterations) gmres_hit_limit = true;
    // GMRES has slowed if it takes half as many iterations again.
    settled_count_ = std::min(outcome.iterations, settled_count_.value_or(outcome.iterations));
    if (outcome.iterations > *settled_count_ + std::max(*settled_count_ / 2, usual_spread) || !parts_.preconditioner)
        forget_average();
    return outcome;
}

std::string Iterate::coarse_failure() const {
    const std::string cause = any_coarse_failure();
    return cause == excused_failure_ ? "" : cause;
}

std::string Iterate::any_coarse_failure() const {
    const auto shared = [&](const std::string& own) { return first_text(own, parts_.communicator); };
    // A failure of one part makes those that call it fail too, so the innermost comes first.
    const auto& failure = parts_.coarse->failure();
    std::string cause =
        shared(failure ? formatted("the coarse propagator could not solve an interval{}: {}",
                                   parts_.coarse->is_affine() ? "" : formatted(", number {}", failure->interval + 1),
                                   failure->cause)
                       : "");
    if (cause.empty() && parts_.preconditioner) cause = shared(parts_.preconditioner->failure());
    return cause.empty() && correction_ ? correction_->failure() : cause;
}

std::string Iterate::fine_failure() const {
    const auto& failure = parts_.fine->failure();
    return first_text(failure ? formatted("the fine propagator could not solve interval {} of {}: {}",
                                          failure->interval + 1, parts_.system.intervals, failure->cause)
                              : "",
                      parts_.communicator);
}

void Iterate::release() {
    correction_.reset();
    elimination_.reset();
    const bool is_averaged = parts_.plan.coarse.method.value == IntervalMethod::newton;
    if (is_averaged || parts_.purpose != Purpose::many_answers) parts_.preconditioner.reset();
}

}  // namespace paraopt
