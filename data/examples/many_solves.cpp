// Model-predictive control of a cooling plate: one set-up, and then a solve from each new state.

#include <iostream>
#include <paraopt/solver/built_in.hpp>
#include <paraopt/solver/solver.hpp>

int main() {
    const paraopt::Problem problem = paraopt::boundary_heat_problem(8);
    Eigen::VectorXd state = problem.y_init;
    std::int64_t later_factorisations = 0;

    paraopt::Solver solver(problem, {.intervals = 16, .outer = {.accelerate = paraopt::Acceleration::krylov}});
    for (int round = 0; round < 10; ++round) {
        const paraopt::SolveResult result = solver.solve({.y_init = state});
        if (!result.converged()) return 1;
        // A real plant would get the first control, and report its next state. Here the model stands in for it.
        state = result.solution.y.col(1);
        if (round > 0) later_factorisations += result.factorisations;
    }

    const double left = problem.outputs_of(state).norm() / problem.outputs_of(problem.y_init).norm();
    std::cout << "the outputs have fallen to " << left << " of their first values\n";
    return left < 0.5 && later_factorisations == 0 ? 0 : 1;
}
