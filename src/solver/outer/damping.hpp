#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

/// When a shortened step is good enough: it must lower the residual by `decrease` times its length.
struct Damping {
    int most_halvings;
    double decrease;
};

/// How long Newton's method goes on.
struct Patience {
    Damping damping;
    int most_steps;
};

/// Moves x along `change`, and returns the share that it took. If none will do, x stays and that is 0.
double move_downhill(SolverParts& parts, Iterate& iterate, IntervalSolver& solver, const States& change,
                     Damping damping);

/// y_init at all times, and no adjoint.
[[nodiscard]] States resting_guess(const SolverParts& parts);

}  // namespace paraopt
