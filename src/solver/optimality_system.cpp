#include "solver/optimality_system.hpp"

namespace paraopt {

OptimalitySystem::OptimalitySystem(const Problem& given, Index interval_count, Linearisation linearisation)
    : problem(given),
      size(problem.size()),
      intervals(interval_count),
      interfaces(unknown_interfaces(problem.objective, intervals)),
      interval_length(problem.horizon / static_cast<double>(intervals)),
      adjoint_scale(paraopt::adjoint_scale(problem.objective, problem.gamma)),
      gamma_hat(scaled_gamma(problem.objective, problem.gamma, interval_length)) {
    if (problem.objective == Objective::tracking) {
        gamma_hat_q = gamma_hat;
        y_desired = problem.y_desired;
    }
    if (problem.dynamics && linearisation == Linearisation::at_fixed_state) {
        const Eigen::VectorXd& state = problem.dynamics->linearise_at;
        linearised_k_ = -problem.dynamics->jacobian(state.size() > 0 ? state : problem.y_init);
    }
    if (k().rows() == size && k().cols() == size) space.emplace(k(), problem.mass);
}

Eigen::VectorXd OptimalitySystem::closure(const Eigen::VectorXd& y_final, Terms terms) const {
    return terms == Terms::affine ? y_final - problem.y_target : y_final;
}

}  // namespace paraopt
