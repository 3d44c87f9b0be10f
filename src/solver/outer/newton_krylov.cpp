#include "solver/outer/newton_krylov.hpp"

#include "solver/outer/krylov.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {

NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, double goal) {
    constexpr double forcing = 1e-3;  // the share of f that the linear model may leave
    constexpr double share_of_goal = 0.3;
    return newton_krylov_step(parts, iterate, iterate.f, {forcing, share_of_goal * goal});
}

NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, States& f, const NewtonAccuracy& accuracy) {
    const bool is_refreshed = iterate.update_coarse();
    timed(parts.timings.fine, [&] { iterate.linearise(*parts.fine); });
    NewtonStep step = solve_linear_terms(parts, iterate, f, accuracy);
    step.record.is_refreshed = is_refreshed;
    return step;
}

NewtonStep solve_linear_terms(SolverParts& parts, Iterate& iterate, States& f, const NewtonAccuracy& accuracy) {
    constexpr std::int64_t most_steps = 200;
    constexpr Index least_coarse_sweeps = 200;
    NewtonStep step = {States::Zero(f.rows(), f.cols()), {.step = StepKind::newton_krylov}};
    KrylovCycle cycle(parts, accuracy.adjoint_weight);
    const double first = cycle.start(f);
    const double aim = std::max(accuracy.share * first, accuracy.enough);
    double left = first > 0 ? HUGE_VAL : 0;
    // An elimination of an earlier Jacobian makes for dear steps, so it is renewed sooner.
    std::optional<Index> patience = parts.plan.elimination_patience;
    if (patience && iterate.has_elimination()) *patience = groups_of(4, *patience);
    // The coarse solves of a system that amplifies can be so slow that an elimination soon pays. But the later runs of
    // a linear Solver promise to factorise nothing.
    const bool is_free_to_eliminate = accuracy.is_to_rounding && !patience && parts.plan.estimate_patience &&
                                      (parts.system.model || parts.purpose != Purpose::many_answers);
    const Index most_coarse_sweeps = least_coarse_sweeps + parts.system.size * parts.system.size / 8;
    while (left > aim && !cycle.is_full() && step.record.krylov_steps < most_steps) {
        if (step.record.krylov_steps == patience) iterate.eliminate_fine();
        if (is_free_to_eliminate && !iterate.has_elimination() &&
            (step.record.krylov_steps == parts.plan.estimate_patience ||
             step.record.gmres_iterations > most_coarse_sweeps))
            iterate.eliminate_fine("error estimate");
        cycle.get_right_hand_side(f);
        States direction = States::Zero(f.rows(), f.cols());
        step.record.gmres_iterations += iterate.subtract_coarse_solve(f, direction).iterations;
        // A coarse system with no solution preconditions nothing.
        if (!std::isnormal(global_norm(parts.communicator, direction))) cycle.get_right_hand_side(direction);
        left = cycle.extend(std::move(direction), aim);
        ++step.record.krylov_steps;
    }
    cycle.finish(step.change);
    step.share_left = first > 0 ? left / first : 0;
    return step;
}

}  // namespace paraopt
