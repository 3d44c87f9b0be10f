#include "solver/outer/globalise/steps.hpp"

namespace paraopt {

double backtrack(Iterate& iterate, IntervalSolver& propagator, const Checkpoint& from, Damping damping,
                 bool may_be_last) {
    const bool is_finite = std::isfinite(iterate.size());
    for (int halvings = 0; is_finite && halvings <= damping.most_halvings; ++halvings) {
        const double length = std::ldexp(1.0, -halvings);
        if (halvings > 0) {
            propagator.restore(from.nodes);
            iterate.x = (iterate.x + from.x) / 2;
        }
        const double residual = iterate.measure(propagator, from.residual, may_be_last && halvings == 0);
        if (std::isfinite(residual) && !(residual > (1 - damping.decrease * length) * from.residual)) return length;
    }
    iterate.go_back(propagator, from);
    return 0;
}

Steps::Steps(const Run& run, const Stage& stage, const Patience& patience, double enough)
    : run_(run), patience_(patience), enough_(enough), way_(stage.way), direction_(make_direction(run, stage)) {
    if (way_ == WayKind::dual_search) search_ = make_dual_search(run);
    if (way_ == WayKind::guarded) search_ = make_guard(run);
}

std::optional<IterationRecord> Steps::take() {
    constexpr double nearly_there = 10;  // times the goal
    constexpr Damping any_finite = {0, -HUGE_VAL};
    Iterate& iterate = run_.iterate;
    IntervalSolver& fine = *run_.parts.fine;
    if (!std::isfinite(iterate.residual)) reason_ = "the residual was not finite";
    if (!reason_.empty()) return std::nullopt;

    const double goal = std::max(enough_, run_.result.tol);
    const bool may_go_back = way_ == WayKind::backtracking || way_ == WayKind::dual_search;
    const Checkpoint from = may_go_back ? iterate.checkpoint(fine) : Checkpoint{.residual = iterate.residual};
    Step step = direction_(goal, last_);
    const bool may_be_last = step.expected < nearly_there * goal;
    if (search_) {
        search_(step, from);
    } else if (way_ == WayKind::backtracking) {
        const Damping damping = taken_ < patience_.trusted_steps ? any_finite : patience_.damping;
        step.record.damping = backtrack(iterate, fine, from, damping, may_be_last);
    } else if (!step.is_pending) {
        // Only the residual of a Krylov cycle is known in advance.
        const bool is_known = step.record.residual > 0;
        iterate.measure(is_known ? std::max(step.expected, goal) : from.residual, may_be_last);
    }
    if (!step.is_pending) judge(step, from.residual);
    last_ = step;
    return step.record;
}

void Steps::judge(Step& step, double before) {
    constexpr int most_short = 2;
    step.record.residual = run_.iterate.residual;
    step.is_idle =
        ++taken_ > patience_.trusted_steps && step.is_steady && step.record.residual > patience_.idle_rate * before;
    idle_ = step.is_idle ? idle_ + 1 : 0;
    if (step.record.damping < patience_.short_share) ++short_;
    if (taken_ == patience_.most_steps) reason_ = "the steps before it took too many iterations";
    if (idle_ == patience_.most_idle) reason_ = "the steps before it lowered the residual too little";
    if (short_ == most_short) reason_ = "the steps before it had to be shortened";
    if (way_ == WayKind::backtracking && step.record.damping == 0) reason_ = "a step before it had to be taken back";
}

}  // namespace paraopt
