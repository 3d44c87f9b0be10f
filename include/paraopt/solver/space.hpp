#pragma once

#include <functional>
#include <optional>
#include <span>

#include "paraopt/eigen.hpp"

namespace paraopt {

/// All that the solver needs of a linear model in space: products with its matrices, solves with a·M + b·K, and sums
/// over the ranks that share its vectors. Derive from it to bring your own multigrid solver, a model without matrices,
/// or one that is split among ranks. Then give it to the problem, as `Problem::space`.
///
/// The solver calls it from one thread. Ranks that share a vector make the same calls in the same order. An exception
/// ends the run, and reaches the caller.
class Space {
  public:
    /// K, M, B, C, Q, F and R.
    enum class Matrix { k, mass, control, observation, output_weight, terminal_weight, control_weight };

    /// This rank's components of a matrix's image, and of its argument.
    struct Shape {
        Eigen::Index rows;
        Eigen::Index columns;
    };

    /// Returns x with ‖right − A·x‖ ≤ rtol·‖right‖, or the same for Aᵀ. The solver checks the residual. It calls again
    /// for what is left, and ends the run if that does not help.
    using Solve = std::function<Eigen::VectorXd(const Eigen::VectorXd& right, bool transposed, double rtol)>;

    virtual ~Space() = default;

    /// Sets up the solves with A = a·M + b·K, where a ≥ 0 and b > 0. It is called once for each shift that the run
    /// needs, and those are at most about a dozen.
    [[nodiscard]] virtual Solve shifted_solver(double a, double b) = 0;

    /// The shape of a matrix that `multiply` applies. With no shape, the matrix is that of the Problem. A weight keeps
    /// the factor that it has there.
    [[nodiscard]] virtual std::optional<Shape> shape(Matrix /*which*/) const { return std::nullopt; }
    /// The matrix or its transpose, times each column of x.
    [[nodiscard]] virtual Eigen::MatrixXd multiply(Matrix /*which*/, bool /*transposed*/,
                                                   const Eigen::MatrixXd& /*x*/) {
        return {};
    }

    /// The ranks that share each vector. If there are several, the Problem and the result hold this rank's components
    /// alone, and every matrix must come from `multiply`.
    [[nodiscard]] virtual int rank_count() const { return 1; }
    [[nodiscard]] virtual int rank() const { return 0; }
    /// Replaces each value by its sum over those ranks.
    virtual void sum(std::span<double> /*values*/) {}
};

}  // namespace paraopt
