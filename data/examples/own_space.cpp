// ParaOpt with a user's own solver in space: heat in a rod, for which no matrix is ever stored.
// The Space applies K by its stencil, and solves with a·I + b·K by the Thomas algorithm.

#include <iostream>
#include <paraopt/coupled/fast.hpp>

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// K = −d²/dx² on (0, 1), by differences on the inner nodes. It is symmetric, so `transposed` makes no difference.
class Rod final : public paraopt::Space {
  public:
    explicit Rod(Index nodes) : nodes_(nodes), stiffness_(std::pow(nodes + 1, 2)) {}

    [[nodiscard]] std::optional<Shape> shape(Matrix which) const override {
        return which == Matrix::k ? std::optional(Shape{nodes_, nodes_}) : std::nullopt;
    }

    [[nodiscard]] MatrixXd multiply(Matrix /*which*/, bool /*transposed*/, const MatrixXd& x) override {
        MatrixXd image = 2 * x;
        image.topRows(nodes_ - 1) -= x.bottomRows(nodes_ - 1);
        image.bottomRows(nodes_ - 1) -= x.topRows(nodes_ - 1);
        return stiffness_ * image;
    }

    [[nodiscard]] Solve shifted_solver(double a, double b) override {
        const double beside = -b * stiffness_;
        VectorXd pivots = VectorXd::Constant(nodes_, a - 2 * beside);
        for (Index i = 1; i < nodes_; ++i) pivots[i] -= beside * beside / pivots[i - 1];
        return [beside, pivots](const VectorXd& right, bool /*transposed*/, double /*rtol*/) {
            VectorXd x = right.cwiseQuotient(pivots);
            for (Index i = 1; i < x.size(); ++i) x[i] -= beside * x[i - 1] / pivots[i];
            for (Index i = x.size() - 2; i >= 0; --i) x[i] -= beside * x[i + 1] / pivots[i];
            return x;
        };
    }

  private:
    Index nodes_;
    double stiffness_;
};

int main() {
    constexpr Index nodes = 200;
    const paraopt::SolverSettings settings = {.intervals = 16, .fine = paraopt::implicit_euler_fdto(10)};
    paraopt::Problem problem = {.gamma = 1e-3, .horizon = 1, .y_init = VectorXd::Zero(nodes)};
    problem.y_desired = paraopt::Trajectory::constant(VectorXd::LinSpaced(nodes, 0, 1));
    problem.space = std::make_shared<Rod>(nodes);
    const paraopt::SolveResult result = paraopt::solve_fast(problem, settings);

    // The same K as a matrix, with the library's own factors.
    problem.k = problem.space->multiply(Rod::Matrix::k, false, MatrixXd::Identity(nodes, nodes)).sparseView();
    problem.space = nullptr;
    const double expected = paraopt::solve_fast(problem, settings).cost.value_or(0);
    const double cost = result.cost.value_or(0);
    std::cout << "cost " << cost << ", and with factors " << expected << '\n';
    return result.converged() && std::abs(cost / expected - 1) < 1e-5 ? 0 : 1;
}
