#include "solver/problem/optimality_system.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/problem/validation.hpp"

namespace paraopt {
namespace {

SignalMap signal_map_of(const SparseMatrix& factor, const Problem& problem, const SystemSetup& setup) {
    return {factor, setup.normalises_signals ? signal_norm(factor, problem.mass) : 1};
}

}  // namespace

OptimalitySystem::OptimalitySystem(const Problem& given, Index interval_count, const SystemSetup& setup)
    : problem(given),
      log(setup.log),
      size(problem.size()),
      intervals(interval_count),
      interfaces(unknown_interfaces(problem.objective, intervals)),
      interval_length(problem.horizon / static_cast<double>(intervals)),
      control(signal_map_of(problem.control, problem, setup)),
      observation(signal_map_of(problem.observation.transpose(), problem, setup)) {
    const double gamma = problem.gamma / std::pow(control.norm * observation.norm, 2);
    adjoint_scale = observation.norm * observation.norm * paraopt::adjoint_scale(problem.objective, gamma);
    gamma_hat = scaled_gamma(problem.objective, gamma, interval_length);
    if (problem.objective == Objective::tracking) gamma_hat_q = gamma_hat;
    load_trajectories();
    if (problem.dynamics) {
        const Eigen::VectorXd& state = problem.dynamics->linearise_at;
        linearised_k_ = -problem.dynamics->jacobian(state.size() > 0 ? state : problem.y_init);
        check_derivative(k(), size);
        if (!linearised_k_->coeffs().allFinite())
            fail("the Jacobian of g is not finite at {}", state.size() > 0 ? "linearise_at" : "y_init");
    }
    if (k().rows() == size && k().cols() == size) space.emplace(k(), problem.mass, log);
    if (has_closure() && !observation.is_full() && problem.mass.size() > 0) {
        if (!space) fail("terminal cost with C and a mass matrix needs K");
        mass_factor_.emplace(space->pattern, std::vector<WeightedMatrix<double>>{{1, &space->mass}},
                             Symmetry::symmetric, "the mass matrix", log.get());
    }
}

void OptimalitySystem::load_trajectories() {
    if (problem.objective == Objective::tracking)
        y_desired = {problem.y_desired.times, problem.y_desired.values / observation.norm};
    source = problem.source.values.isZero(0) ? std::nullopt : std::optional(problem.source);
}

Eigen::MatrixXd OptimalitySystem::weighted(const Eigen::Ref<const Eigen::MatrixXd>& x) const {
    return problem.mass.size() > 0 ? Eigen::MatrixXd(problem.mass * x) : Eigen::MatrixXd(x);
}

double OptimalitySystem::data_size() const {
    const auto largest = [](const std::optional<Trajectory>& data) {
        return data ? data->values.colwise().norm().maxCoeff() : 0;
    };
    const double target = has_closure() ? problem.y_target.norm() / observation.norm : 0;
    // A source moves the state at about the rate f/M.
    const double mass = problem.mass.size() > 0 ? Eigen::VectorXd(problem.mass.diagonal()).maxCoeff() : 1;
    const double goal = std::max(target, largest(y_desired)) / (observation.is_full() ? 1 : std::sqrt(mass));
    return std::max({problem.y_init.norm(), goal, interval_length * largest(source) / mass});
}

Eigen::VectorXd OptimalitySystem::final_misfit(const Eigen::VectorXd& y_final, Terms terms) const {
    Eigen::VectorXd misfit = observation.seen(y_final);
    if (terms == Terms::affine) misfit -= problem.y_target / observation.norm;
    return misfit;
}

Eigen::VectorXd OptimalitySystem::closure(const Eigen::VectorXd& y_final, Terms terms) const {
    if (observation.is_full()) return final_misfit(y_final, terms);
    Eigen::VectorXd lambda = observation.factor * final_misfit(y_final, terms);
    if (!mass_factor_) return lambda;
    Pack x(size);
    for (Index i = 0; i < size; ++i) x[space->place(i)] = Lanes::all(lambda[i]);
    mass_factor_->solve(x.data());
    for (Index i = 0; i < size; ++i) lambda[i] = x[space->place(i)][0];
    return lambda;
}

double OptimalitySystem::final_cost(const Eigen::VectorXd& y_final) const {
    if (!has_closure()) return 0;
    const Eigen::VectorXd misfit = observation.norm * final_misfit(y_final, Terms::affine);
    return (observation.is_full() && problem.mass.size() > 0 ? misfit.dot(problem.mass * misfit)
                                                             : misfit.squaredNorm()) /
           2;
}

}  // namespace paraopt
