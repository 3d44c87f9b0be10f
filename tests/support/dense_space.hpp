// A user's Space for a small problem, with dense matrices behind it.

#pragma once

#include <map>

#include "paraopt/solver/problem.hpp"

namespace paraopt::testing {

struct DenseSpace final : Space {
    std::map<Matrix, Eigen::MatrixXd> applied;  ///< the matrices that the problem no longer has
    Eigen::MatrixXd k;
    Eigen::MatrixXd mass;
    std::vector<std::pair<double, double>> shifts;  ///< that it was asked for
    /// Changes each solution, which has until then just the residual that was allowed.
    std::function<void(Eigen::VectorXd& x, bool transposed)> spoil;

    [[nodiscard]] Solve shifted_solver(double a, double b) override;
    [[nodiscard]] std::optional<Shape> shape(Matrix which) const override;
    [[nodiscard]] Eigen::MatrixXd multiply(Matrix which, bool transposed, const Eigen::MatrixXd& x) override;
};

enum class Hidden { nothing, k_and_mass, all_matrices };

/// Gives the problem a DenseSpace, and moves these matrices into it.
DenseSpace& add_dense_space(Problem& problem, Hidden hidden);

}  // namespace paraopt::testing
