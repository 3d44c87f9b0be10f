#include "solver/nonlinear/newton_krylov.hpp"

#include "solver/krylov.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {

NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, double residual, double goal) {
    constexpr double forcing = 1e-3;  // the share of f that the linear model may leave
    constexpr double share_of_goal = 0.3;
    constexpr std::int64_t most_steps = 200;
    NewtonStep step = {States::Zero(iterate.x.rows(), iterate.x.cols()), {.step = StepKind::newton_krylov}};
    step.record.is_refreshed = iterate.update_coarse();
    timed(parts.timings.fine, [&] { iterate.linearise(*parts.fine); });
    const double aim = std::max(forcing * residual, share_of_goal * goal);
    KrylovCycle cycle(parts);
    cycle.start(iterate.f);
    for (double left = HUGE_VAL; left > aim && !cycle.is_full() && step.record.krylov_steps < most_steps;) {
        iterate.f = cycle.right_hand_side();
        States direction = States::Zero(step.change.rows(), step.change.cols());
        step.record.gmres_iterations += iterate.subtract_coarse_solve(iterate.f, direction).iterations;
        // A coarse system with no solution preconditions nothing.
        if (!std::isnormal(global_norm(parts.communicator, direction))) direction = cycle.right_hand_side();
        left = cycle.extend(std::move(direction), aim);
        ++step.record.krylov_steps;
    }
    cycle.finish(step.change);
    return step;
}

}  // namespace paraopt
