#include "solver/problem/optimality_system.hpp"

#include "paraopt/detail/format.hpp"
#include "support/mass_matrix.hpp"
#include "support/sparse.hpp"

namespace paraopt {

OptimalitySystem::OptimalitySystem(const Problem& given, Index interval_count, const SystemSetup& setup)
    : problem(given),
      log(setup.log),
      size(problem.size()),
      intervals(interval_count),
      interfaces(unknown_interfaces(problem.objective, intervals)),
      interval_length(problem.horizon / static_cast<double>(intervals)),
      has_definite_mass(uses_mass_as_norm(problem) || is_definite_mass(problem.mass)),
      control(problem, problem.weights.control, Weighting::divides, setup.normalises_signals),
      observation(problem, *goal_weights(problem).front(), Weighting::multiplies, setup.normalises_signals) {
    const double gamma = problem.gamma / std::pow(control.norm * observation.norm, 2);
    adjoint_scale = observation.norm * observation.norm * paraopt::adjoint_scale(problem.objective, gamma);
    gamma_hat = scaled_gamma(problem.objective, gamma, interval_length);
    if (has_running_cost(problem.objective)) gamma_hat_q = gamma_hat;
    if (has_closure()) {
        ending = has_running_cost(problem.objective)
                     ? SignalMap(problem, problem.weights.terminal, Weighting::multiplies, setup.normalises_signals)
                     : observation;
        closure_weight = ending.norm * ending.norm / adjoint_scale;
    }
    if (problem.mass.size() > 0) mass_size = mass_sizes(problem.mass).maxCoeff();
    load_trajectories();
    if (!problem.bounds.is_free()) bounds.emplace(problem.bounds, adjoint_scale / problem.gamma * control.gains(size));
    if (problem.dynamics) {
        model.emplace(problem).fit_to_data();
        linearised_k_ = -model->reference_jacobian();
        if (!linearised_k_->coeffs().allFinite()) {
            fail("the Jacobian of g is not finite at t = 0 and {}",
                 problem.dynamics->linearise_at.size() > 0 ? "linearise_at" : "y_init");
        }
    }
    if (k().rows() == size && k().cols() == size) space.emplace(k(), problem.mass, log, has_definite_mass);
    if (has_closure() && !ending.is_full() && problem.mass.size() > 0) {
        if (!space) fail("terminal cost with C and a mass matrix needs K");
        mass_factor_.emplace(space->pattern, std::vector<WeightedMatrix<double>>{{1, &space->adjoint_mass}},
                             has_definite_mass ? Symmetry::symmetric : Symmetry::general, "the mass matrix", log.get());
    }
}

void OptimalitySystem::load_trajectories() {
    if (has_running_cost(problem.objective))
        y_desired = {problem.y_desired.times, observation.of_goal(problem.y_desired.values)};
    source = problem.source.values.isZero(0) ? std::nullopt : std::optional(problem.source);
}

Eigen::MatrixXd OptimalitySystem::weighted(const Eigen::Ref<const Eigen::MatrixXd>& x, Part part) const {
    if (problem.mass.size() == 0) return x;
    if (part == Part::state && !has_definite_mass) return problem.mass * x;
    // A product with the transpose reads each row in turn, and is faster.
    Eigen::MatrixXd image(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) image.col(j).noalias() = problem.mass.transpose() * x.col(j);
    return image;
}

Eigen::VectorXd OptimalitySystem::drive(Part part, Eigen::VectorXd signal) const {
    const SignalMap& map = signal_map(part);
    if (map.is_full() && problem.mass.size() > 0) return problem.mass.transpose() * signal;  // M is symmetric
    return map.fed(std::move(signal));
}

SparseMatrix OptimalitySystem::drive_matrix(Part part) const {
    return signal_map(part).is_full() && problem.mass.size() > 0 ? problem.mass : signal_map(part).matrix(size);
}

SparseMatrix OptimalitySystem::control_matrix(const Eigen::VectorXd& free) const {
    if (control.is_full()) return drive_matrix(Part::state) * sparse_diagonal(free);
    return control.feed * sparse_diagonal(free) * SparseMatrix(control.factor.transpose());
}

double OptimalitySystem::square(Part part, const Eigen::VectorXd& signal) const {
    return metric(part).size() > 0 ? signal.dot(metric(part) * signal) : signal.squaredNorm();
}

double OptimalitySystem::stiffest_mode() const {
    constexpr double mass_spread = 2;  // the diagonal of a finite-element M is about twice its least eigenvalue
    const Eigen::VectorXd row_sums = space.value().k.cwiseAbs() * Eigen::VectorXd::Ones(size);
    return mass_spread * interval_length * row_sums.cwiseQuotient(space.value().mass.diagonal()).maxCoeff();
}

double OptimalitySystem::data_size() const {
    const auto largest = [](const std::optional<Trajectory>& data) {
        return data ? data->values.colwise().norm().maxCoeff() : 0;
    };
    const double target = has_closure() ? ending.of_goal(problem.target()).norm() : 0;
    // A source moves the state at about the rate f/M.
    const auto as_state = [&](double goal, const SignalMap& map) {
        return goal / (map.is_full() ? 1 : std::sqrt(mass_size));
    };
    const double goal = std::max(as_state(target, ending), as_state(largest(y_desired), observation));
    return std::max({problem.y_init.norm(), goal, interval_length * largest(source) / mass_size});
}

Eigen::VectorXd OptimalitySystem::final_misfit(const Eigen::VectorXd& y_final, Terms terms) const {
    Eigen::VectorXd misfit = ending.seen(y_final);
    if (terms == Terms::affine) misfit -= ending.of_goal(problem.target());
    return misfit;
}

Eigen::VectorXd OptimalitySystem::closure(const Eigen::VectorXd& y_final, Terms terms) const {
    Eigen::VectorXd lambda = closure_weight * ending.fed(final_misfit(y_final, terms));
    if (!mass_factor_) return lambda;
    Pack x(size);
    for (Index i = 0; i < size; ++i) x[space->place(i)] = Lanes::all(lambda[i]);
    mass_factor_->solve(x.data());
    for (Index i = 0; i < size; ++i) lambda[i] = x[space->place(i)][0];
    return lambda;
}

double OptimalitySystem::final_cost(const Eigen::VectorXd& y_final) const {
    if (!has_closure()) return 0;
    const Eigen::VectorXd misfit = ending.norm * final_misfit(y_final, Terms::affine);
    return (ending.is_full() && problem.mass.size() > 0 ? misfit.dot(problem.mass * misfit) : ending.square(misfit)) /
           2;
}

bool seems_dissipative(const OptimalitySystem& system) {
    constexpr double rounding = 1e-9;
    if (!system.space) return false;
    const SparseMatrix& k = system.k();
    const Eigen::VectorXd diagonal = k.diagonal();
    if (system.is_symmetric()) return diagonal.minCoeff() >= 0;
    const SparseMatrix sum = k + SparseMatrix(k.transpose());
    const Eigen::VectorXd row_sums = sum.cwiseAbs() * Eigen::VectorXd::Ones(system.size);
    return (row_sums.array() <= (4 + rounding) * diagonal.array()).all();
}

}  // namespace paraopt
