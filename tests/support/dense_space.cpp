#include "support/dense_space.hpp"

#include "solver/algebra/small_matrices.hpp"
#include "support/sparse.hpp"

namespace paraopt::testing {

Space::Solve DenseSpace::shifted_solver(double a, double b) {
    shifts.emplace_back(a, b);
    const Eigen::MatrixXd inverse = inverse_of(Eigen::MatrixXcd(a * mass + b * k)).real();
    return [this, inverse](const Eigen::VectorXd& right, bool transposed, double rtol) {
        const Eigen::VectorXd off = right + 0.9 * rtol * right.reverse();
        Eigen::VectorXd x = (transposed ? Eigen::MatrixXd(inverse.transpose()) : inverse) * off;
        if (spoil) spoil(x, transposed);
        return x;
    };
}

std::optional<Space::Shape> DenseSpace::shape(Matrix which) const {
    const auto found = applied.find(which);
    if (found == applied.end()) return std::nullopt;
    return Shape{found->second.rows(), found->second.cols()};
}

Eigen::MatrixXd DenseSpace::multiply(Matrix which, bool transposed, const Eigen::MatrixXd& x) {
    const Eigen::MatrixXd& matrix = applied.at(which);
    return (transposed ? Eigen::MatrixXd(matrix.transpose()) : matrix) * x;
}

DenseSpace& add_dense_space(Problem& problem, Hidden hidden) {
    const auto space = std::make_shared<DenseSpace>();
    space->k = problem.k;
    space->mass = Eigen::MatrixXd::Identity(problem.size(), problem.size());
    if (problem.mass.size() > 0) space->mass = problem.mass;
    const auto hide = [&](Space::Matrix which, SparseMatrix& matrix) {
        if (matrix.size() > 0) space->applied[which] = std::exchange(matrix, SparseMatrix());
    };
    if (hidden != Hidden::nothing) {
        hide(Space::Matrix::k, problem.k);
        hide(Space::Matrix::mass, problem.mass);
    }
    if (hidden == Hidden::all_matrices) {
        hide(Space::Matrix::control, problem.control);
        hide(Space::Matrix::observation, problem.observation);
        hide(Space::Matrix::output_weight, problem.weights.output.matrix);
        hide(Space::Matrix::terminal_weight, problem.weights.terminal.matrix);
        hide(Space::Matrix::control_weight, problem.weights.control.matrix);
    }
    problem.space = space;
    return *space;
}

}  // namespace paraopt::testing
