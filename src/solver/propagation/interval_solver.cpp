#include "solver/propagation/interval_solver.hpp"

#include "solver/propagation/newton/nonlinear_solver.hpp"
#include "solver/propagation/stepping/stepping_solver.hpp"

namespace paraopt {

std::unique_ptr<IntervalSolver> make_interval_solver(const OptimalitySystem& system, const IntervalPlan& plan,
                                                     const std::variant<Propagator, BlackBox>& choice) {
    switch (plan.method.value) {
        case IntervalMethod::users_callables:
            return make_black_box_solver(std::get<BlackBox>(choice), system.size);
        case IntervalMethod::newton:
            return std::make_unique<NonlinearSolver>(system, std::get<Propagator>(choice), plan.has_fallback);
        case IntervalMethod::dense_exponential:
            return make_exact_solver(system);
        case IntervalMethod::dense_steps:
            return make_dense_steps(system, std::get<Propagator>(choice), plan);
        default:
            return std::make_unique<SteppingSolver>(system, std::get<Propagator>(choice), plan);
    }
}

States dense_matrix_of(IntervalSolver& solver, Index size) {
    States map = States::Identity(2 * size, 2 * size);
    solver.propagate(map, {.terms = Terms::linear});
    return map;
}

}  // namespace paraopt
