#pragma once

#include "paraopt/detail/format.hpp"
#include "solver/algebra/block_assembly.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {

/// The implicit-Euler equations of one interval. Step j has the unknowns y_{j+1} and λ̂_j, in that order:
///
///     y_{j+1} − y_j − τ·g(y_{j+1}) + c·Λ = 0,      λ̂_j − λ̂_{j+1} − τ·g′(Y)ᵀλ̂_j − c_Q·(Y − y_d) = 0
///
/// where c = γ̂/J and c_Q = γ̂_Q/J, and (Y, Λ) is (y_j, λ̂_{j+1}) for `ie` and (y_{j+1}, λ̂_j) for `ie-fdto`. A vector of
/// variables ends with the two inputs, so the Jacobian's last columns are the derivatives by them.
class EulerEquations {
  public:
    using VectorXd = Eigen::VectorXd;

    EulerEquations(const OptimalitySystem& system, const Propagator& propagator)
        : EulerEquations(system, StepGrid(system, propagator), is_fotd_euler(propagator) ? 0 : 1) {}

    [[nodiscard]] Index size() const { return size_; }
    [[nodiscard]] Index steps() const { return steps_; }
    [[nodiscard]] Index unknowns() const { return 2 * steps_ * size_; }
    [[nodiscard]] Index y_at(Index node) const { return node == 0 ? unknowns() : 2 * (node - 1) * size_; }
    [[nodiscard]] Index lambda_at(Index node) const { return (2 * node + 1) * size_; }

    [[nodiscard]] VectorXd residual(const VectorXd& x, Index interval) const {
        VectorXd f(unknowns());
        for (Index j = 0; j < steps_; ++j) {
            const VectorXd y = x.segment(y_at(j + 1), size_);
            const VectorXd lambda = x.segment(lambda_at(j), size_);
            const VectorXd seen = x.segment(y_at(j + lag_), size_);
            const VectorXd slope = dynamics_.g(y);
            if (slope.size() != size_) fail("g must return {} components, got {}", size_, slope.size());
            f.segment(y_at(j + 1), size_) =
                y - x.segment(y_at(j), size_) - tau_ * slope + c_ * x.segment(lambda_at(j + 1 - lag_), size_);
            auto adjoint = f.segment(lambda_at(j), size_);
            adjoint = lambda - x.segment(lambda_at(j + 1), size_) -
                      tau_ * (checked(dynamics_.jacobian(seen)).transpose() * lambda);
            if (c_q_ != 0) adjoint -= c_q_ * (seen - desired_at(interval, j));
        }
        return f;
    }

    /// Σ c·‖Λ‖² + c_Q·‖Y − y_d‖² over the steps.
    [[nodiscard]] double running_cost(const VectorXd& x, Index interval) const {
        double sum = 0;
        for (Index j = 0; j < steps_; ++j) {
            sum += c_ * x.segment(lambda_at(j + 1 - lag_), size_).squaredNorm();
            if (c_q_ != 0) sum += c_q_ * (x.segment(y_at(j + lag_), size_) - desired_at(interval, j)).squaredNorm();
        }
        return sum;
    }

    [[nodiscard]] SparseMatrix jacobian(const VectorXd& x) const {
        BlockAssembly blocks;
        const SparseMatrix identity = sparse_identity(size_);
        for (Index j = 0; j < steps_; ++j) {
            const Index y = y_at(j + 1);
            const Index lambda = lambda_at(j);
            const VectorXd seen = x.segment(y_at(j + lag_), size_);
            blocks.add(y, y, 1, identity - tau_ * checked(dynamics_.jacobian(x.segment(y, size_))));
            blocks.add(y, y_at(j), -1, identity);
            blocks.add(y, lambda_at(j + 1 - lag_), c_, identity);
            blocks.add(lambda, lambda, 1,
                       identity - tau_ * SparseMatrix(checked(dynamics_.jacobian(seen)).transpose()));
            blocks.add(lambda, lambda_at(j + 1), -1, identity);
            blocks.add(lambda, y_at(j + lag_), -1, c_q_ * identity + tau_ * curvature(seen, x.segment(lambda, size_)));
        }
        return blocks.matrix(unknowns(), x.size());
    }

  private:
    EulerEquations(const OptimalitySystem& system, const StepGrid& grid, Index lag)
        : dynamics_(system.problem.dynamics.value()),
          y_desired_(system.problem.y_desired),
          size_(system.size),
          steps_(grid.steps),
          lag_(lag),
          tau_(grid.length),
          c_(grid.coupling),
          c_q_(grid.coupling_q) {}

    [[nodiscard]] VectorXd desired_at(Index interval, Index step) const {
        return y_desired_.at(static_cast<double>(interval * steps_ + step + lag_) * tau_);
    }

    [[nodiscard]] SparseMatrix checked(const SparseMatrix& matrix) const {
        if (matrix.rows() != size_ || matrix.cols() != size_)
            fail("a derivative of g must be {0}x{0}, got {1}x{2}", size_, matrix.rows(), matrix.cols());
        return matrix;
    }

    [[nodiscard]] SparseMatrix curvature(const VectorXd& y, const VectorXd& lambda) const {
        if (dynamics_.curvature) return checked(dynamics_.curvature(y, lambda));
        constexpr double difference_step = 1e-7;  // relative, and near the square root of the rounding
        const SparseMatrix here = checked(dynamics_.jacobian(y));
        SparseMatrix matrix(size_, size_);
        for (Index j = 0; j < size_; ++j) {
            const double step = difference_step * (1 + std::abs(y[j]));
            const SparseMatrix change = checked(dynamics_.jacobian(y + step * VectorXd::Unit(size_, j))) - here;
            matrix.col(j) = VectorXd(change.transpose() * lambda / step).sparseView();
        }
        return matrix;
    }

    const Dynamics& dynamics_;
    const Trajectory& y_desired_;
    Index size_;
    Index steps_;
    Index lag_;  ///< the node of Y, counted from the start of its step
    double tau_;
    double c_;
    double c_q_;
};

}  // namespace paraopt
