// Puts the descent on the cost beside NLopt's L-BFGS, on the same simulation. It prints the rows of a Markdown table.

#include "solver/outer/start/descent/descent.hpp"

#include <nlopt.h>

#include <iostream>

#include "paraopt/detail/format.hpp"
#include "paraopt/solver/built_in.hpp"

namespace paraopt {
namespace {

using Eigen::Vector2d;
using Eigen::VectorXd;

/// NLopt has the Euclidean inner product, so its unknowns are the controls times `scale`.
struct Peer {
    Simulation& simulation;
    Simulation::Path best;
    double scale;

    static double cost(unsigned /*size*/, const double* x, double* gradient, void* data) {
        Peer& self = *static_cast<Peer*>(data);
        const auto [rows, columns] = std::pair(self.best.controls.rows(), self.best.controls.cols());
        auto path = self.simulation.path_under(Eigen::MatrixXd::Map(x, rows, columns) / self.scale, &self.best);
        if (!std::isfinite(path.cost)) return HUGE_VAL;
        self.simulation.add_gradient(path);
        if (gradient != nullptr) Eigen::MatrixXd::Map(gradient, rows, columns) = self.scale * path.gradient;
        if (path.cost < self.best.cost) self.best = path;
        return path.cost;
    }
};

/// Returns the cost at which it ends. It stops as soon as it reaches `goal`.
double descend_by_nlopt(Simulation& simulation, const Simulation::Path& first, double goal) {
    constexpr int most_evaluations = 2000;
    const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(first.controls.rows(), first.controls.cols());
    Peer peer = {simulation, first, std::sqrt(simulation.dot(ones, ones) / static_cast<double>(ones.size()))};
    nlopt_opt solver = nlopt_create(NLOPT_LD_LBFGS, static_cast<unsigned>(ones.size()));
    nlopt_set_min_objective(solver, Peer::cost, &peer);
    nlopt_set_lower_bounds(solver, Eigen::MatrixXd(peer.scale * simulation.clipped(-HUGE_VAL * ones)).data());
    nlopt_set_upper_bounds(solver, Eigen::MatrixXd(peer.scale * simulation.clipped(HUGE_VAL * ones)).data());
    nlopt_set_vector_storage(solver, 30);
    nlopt_set_stopval(solver, goal);
    nlopt_set_maxeval(solver, most_evaluations);
    Eigen::MatrixXd x = peer.scale * first.controls;
    double ignored = 0;
    nlopt_optimize(solver, x.data(), &ignored);
    nlopt_destroy(solver);
    return peer.best.cost;
}

void compare(const std::string& name, Problem problem) {
    constexpr Index steps = 100;
    constexpr double close_enough = 1.001;
    double calls = 0;
    problem.dynamics.value().g = [&calls, g = problem.dynamics.value().g](const VectorXd& y) {
        ++calls;
        return g(y);
    };
    const OptimalitySystem system(problem, 10);
    Simulation simulation(system, steps, 1);
    const Simulation::Path first = simulation.path_under(simulation.no_controls());
    calls = 0;
    const double own = descend(simulation, first).cost;
    const double own_calls = std::exchange(calls, 0);
    const double peer = descend_by_nlopt(simulation, first, close_enough * own);
    std::cout << formatted("| {} | {:.0f} | {:.0f} | {:.3g} |\n", name, own_calls / steps, calls / steps, peer / own);
}

/// A position and a speed, which are to stay at (goal, 0). The control is a force.
Problem forced(double (*force)(const VectorXd& y), const Vector2d& start, double goal, double gamma) {
    Problem problem = {.gamma = gamma, .horizon = 5, .y_init = start};
    problem.control = Vector2d(0, 1).sparseView();
    problem.y_desired = Trajectory::constant(Vector2d(goal, 0));
    problem.dynamics = Dynamics{.g = [force](const VectorXd& y) -> VectorXd { return Vector2d(y[1], force(y)); }};
    return problem;
}

}  // namespace
}  // namespace paraopt

int main() {
    using namespace paraopt;
    const auto pendulum = [](const VectorXd& y) { return -10 * std::sin(y[0]); };
    const auto van_der_pol = [](const VectorXd& y) { return (1 - y[0] * y[0]) * y[1] - y[0]; };
    compare("`lotka-volterra`, T = 6", lotka_volterra_problem({.horizon = 6}));
    compare("the same, γ = 1e-5", lotka_volterra_problem({.gamma = 1e-5, .horizon = 6}));
    compare("a pendulum that swings up", forced(pendulum, {0, 0}, 3, 0.01));
    compare("a softening spring, which can blow up",
            forced([](const VectorXd& y) { return y[0] * y[0] * y[0] - y[0]; }, {0.5, 0}, 2, 0.01));
    Problem bounded = forced(van_der_pol, {1, 0}, 0, 0.01);
    bounded.bounds = {Trajectory::constant(VectorXd::Constant(1, -0.3)), Trajectory::constant(VectorXd::Ones(1))};
    compare("Van der Pol's oscillator, with bounds", bounded);
}
