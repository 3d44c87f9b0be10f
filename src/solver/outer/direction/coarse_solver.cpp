#include "solver/outer/direction/coarse_solver.hpp"

#include <array>
#include <utility>

#include "paraopt/detail/format.hpp"
#include "solver/algebra/gather.hpp"
#include "solver/coarse/control_elimination.hpp"
#include "solver/outer/direction/averaged_preconditioner.hpp"
#include "solver/propagation/bounded/bounded_solver.hpp"

namespace paraopt {

CoarseSolver::CoarseSolver(SolverParts& parts, const std::optional<SubspacePlan>& subspace) : parts_(parts) {
    if (!subspace) return;
    const Stopwatch stopwatch(parts.timings.setup);
    enhanced_ = std::make_shared<EnhancedCoarse>(parts.coarse_system(), *parts.fine, *subspace);
    ++parts.fine_sweeps;
}

bool CoarseSolver::update(const Iterate& iterate) {
    const bool is_nonlinear = parts_.plan.coarse.method.value == IntervalMethod::newton;
    const bool averages = is_nonlinear && parts_.plan.preconditioner.value && std::exchange(is_average_stale_, false);
    timed(parts_.timings.setup, [&] {
        if (!is_nonlinear) parts_.make_preconditioner();
        if (!averages) return;
        parts_.preconditioner.reset();  // its memory serves the next
        parts_.preconditioner = averaged_preconditioner(parts_, iterate.x, iterate.strength().of_g);
    });
    if (!correction_)
        correction_ = CoarseCorrection::make(parts_.coarse_system(enhanced_ ? *enhanced_ : *parts_.coarse),
                                             parts_.plan.preconditioner.value);
    const Stopwatch stopwatch(parts_.timings.coarse);
    // The safeguards can do with a poor Ã, so there a coarse interval that has no solution is no failure.
    iterate.linearise(*parts_.coarse, parts_.plan.has_safeguards() ? Unsolved::use_inputs : Unsolved::fail);
    return averages;
}

void CoarseSolver::learn(const Iterate& iterate) {
    if (!enhanced_) return;
    const Stopwatch stopwatch(parts_.timings.coarse);
    States inputs;
    parts_.matching.spread(iterate.x, Terms::affine, inputs);
    enhanced_->learn(inputs, iterate.sweep.outputs);
}

void CoarseSolver::follow_active_set(const Iterate& iterate) {
    constexpr double least_held = 0.05;  // of the control values; with fewer, P(α) does as well
    if (!parts_.plan.may_eliminate_controls || elimination_) return;
    const Stopwatch stopwatch(parts_.timings.elimination);
    const auto& coarse = std::get<Propagator>(parts_.settings.coarse);
    const Eigen::MatrixXd shares = parts_.bounded->free_shares(coarse.steps);
    std::array sums = {shares.sum(), static_cast<double>(shares.size())};
    parts_.communicator.sum(sums);
    if (!knows_active_set_ && sums[0] > (1 - least_held) * sums[1]) return;
    auto& made = parts_.control_elimination;
    if (!made) made = std::make_shared<ControlElimination>(parts_.system, parts_.matching, coarse, parts_.communicator);
    knows_active_set_ = made->is_sound();
    if (!knows_active_set_) return;
    parts_.system.log->note({"coarse solves", "an elimination in the controls, which is sequential in time",
                             "P(alpha) cannot know which controls lie on a bound"});
    made->set_free_shares(iterate.strength().of_controls * shares);
}

void CoarseSolver::eliminate_fine(std::string topic) {
    const Stopwatch stopwatch(parts_.timings.elimination);
    parts_.system.log->note({std::move(topic), "a dense elimination of the fine Jacobian, which is sequential in time",
                             "flexible GMRES was slow with the coarse propagator"});
    elimination_.reset();  // its memory serves the next
    elimination_ = std::make_shared<Elimination>(
        parts_.system, Elimination::probe(parts_.system, parts_.matching, *parts_.fine), parts_.communicator);
    parts_.fine_sweeps += 2 * static_cast<double>(parts_.system.size);
}

GmresOutcome CoarseSolver::subtract(States& right, States& target, IterationRecord& record, CoarseEffort effort) {
    constexpr std::int64_t usual_spread = 2;  // between right-hand sides
    if (elimination_ || knows_active_set_) {
        const Stopwatch stopwatch(parts_.timings.elimination);
        if (elimination_) elimination_->subtract_solution(right, target);
        if (!elimination_) parts_.control_elimination->subtract_solution(right, target);
        record.is_eliminated = true;
        return {};
    }
    correction_->most_iterations = std::min(effort.most_iterations, parts_.settings.gmres.max_iterations);
    const GmresOutcome outcome = effort.is_checked ? correction_->subtract_checked_step(right, target)
                                                   : correction_->subtract_step(right, target);
    record.gmres_iterations += outcome.iterations;
    if (outcome.hit_limit && effort.most_iterations >= parts_.settings.gmres.max_iterations) gmres_hit_limit = true;
    // GMRES has slowed if it takes half as many iterations again.
    settled_count_ = std::min(outcome.iterations, settled_count_.value_or(outcome.iterations));
    if (outcome.iterations > *settled_count_ + std::max(*settled_count_ / 2, usual_spread) || !parts_.preconditioner)
        forget_average();
    return outcome;
}

std::string CoarseSolver::failure() const {
    const auto shared = [&](const std::string& own) { return first_text(own, parts_.everyone); };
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

void CoarseSolver::release() {
    correction_.reset();
    elimination_.reset();
    const bool is_averaged = parts_.plan.coarse.method.value == IntervalMethod::newton;
    if (is_averaged || parts_.purpose != Purpose::many_answers) parts_.preconditioner.reset();
}

}  // namespace paraopt
