#include "solver/outer/damping.hpp"

#include "solver/algebra/arnoldi.hpp"

namespace paraopt {

double move_downhill(SolverParts& parts, Iterate& iterate, IntervalSolver& solver, const States& change,
                     Damping damping) {
    const Checkpoint from = iterate.checkpoint(solver);
    const bool is_finite = std::isfinite(global_norm(parts.communicator, change));
    for (int halvings = 0; is_finite && halvings <= damping.most_halvings; ++halvings) {
        const double length = std::ldexp(1.0, -halvings);
        if (halvings > 0) solver.restore(from.nodes);
        iterate.x = from.x + length * change;
        if (iterate.measure(solver, from.residual) <= (1 - damping.decrease * length) * from.residual) return length;
    }
    iterate.go_back(solver, from);
    return 0;
}

States resting_guess(const SolverParts& parts) {
    States x = States::Zero(2 * parts.system.size, parts.matching.interface_count());
    x.topRows(parts.system.size).colwise() = parts.system.problem.y_init;
    return x;
}

}  // namespace paraopt
