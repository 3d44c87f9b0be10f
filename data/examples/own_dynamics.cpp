// A non-linear problem of a user's own: a damped pendulum is to be held at an angle of 1 by a torque.

#include <iostream>
#include <paraopt/propagator/catalogue.hpp>
#include <paraopt/solver/solver.hpp>

using Eigen::MatrixXd;
using Eigen::Vector2d;
using Eigen::VectorXd;

int main() {
    // The states are the angle and its rate. The torque drives the rate, and the angle is observed.
    paraopt::Problem problem = {.gamma = 0.01, .horizon = 4, .y_init = Vector2d(0, 0)};
    problem.control = Vector2d(0, 1).sparseView();
    problem.observation = Eigen::RowVector2d(1, 0).sparseView();
    problem.y_desired = paraopt::Trajectory::constant(VectorXd::Ones(1));
    problem.dynamics = paraopt::Dynamics{
        .g = [](const VectorXd& y) -> VectorXd { return Vector2d(y[1], -std::sin(y[0]) - 0.1 * y[1]); },
        .jacobian = [](const VectorXd& y) -> Eigen::SparseMatrix<double> {
            return MatrixXd{{0, 1}, {-std::cos(y[0]), -0.1}}.sparseView();
        }};

    const auto result = paraopt::solve_once(problem, {.intervals = 16, .fine = paraopt::parse_propagator("radau3:4")});
    if (!result.converged()) std::cerr << result.message << '\n';

    const double angle = result.solution.y(0, 8);
    std::cout << "half-way, the angle is " << angle << '\n';
    return result.converged() && std::abs(angle - 1) < 0.1 ? 0 : 1;
}
