#pragma once

#include "solver/propagation/interval_solver.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {

/// The implicit-Euler equations of one interval. Step j has the unknowns y_{j+1} and λ̂_j, in that order:
///
///     y_{j+1} − y_j − τ·g(y_{j+1}) + c·Λ = 0,      λ̂_j − λ̂_{j+1} − τ·g′(Y)ᵀλ̂_j − c_Q·(Y − y_d) = 0
///
/// where (Y, Λ) is (y_j, λ̂_{j+1}) for `ie` and (y_{j+1}, λ̂_j) for `ie-fdto`. A vector of variables ends with the two
/// inputs, so the Jacobian's last columns are the derivatives by them.
class EulerEquations {
  public:
    using VectorXd = Eigen::VectorXd;

    EulerEquations(const Problem& problem, const TimeGrid& grid, const Propagator& propagator)
        : dynamics_(problem.dynamics.value()),
          y_desired_(problem.y_desired),
          m_(problem.size()),
          steps_(propagator.steps),
          lag_(propagator.scheme == Scheme(ThetaMethod{1}) ? 0 : 1),
          tau_(grid.interval_length / static_cast<double>(steps_)),
          c_(grid.gamma_hat / static_cast<double>(steps_)),
          c_q_(grid.tracking ? c_ : 0) {}

    [[nodiscard]] Index size() const { return m_; }
    [[nodiscard]] Index steps() const { return steps_; }
    [[nodiscard]] Index unknowns() const { return 2 * steps_ * m_; }
    [[nodiscard]] Index y_at(Index node) const { return node == 0 ? unknowns() : 2 * (node - 1) * m_; }
    [[nodiscard]] Index lambda_at(Index node) const { return (2 * node + 1) * m_; }

    [[nodiscard]] VectorXd residual(const VectorXd& x, Index interval) const {
        VectorXd f(unknowns());
        for (Index j = 0; j < steps_; ++j) {
            const VectorXd y = x.segment(y_at(j + 1), m_);
            const VectorXd lambda = x.segment(lambda_at(j), m_);
            const VectorXd seen = x.segment(y_at(j + lag_), m_);
            const VectorXd slope = dynamics_.g(y);
            if (slope.size() != m_) fail("g must return {} components, got {}", m_, slope.size());
            f.segment(y_at(j + 1), m_) =
                y - x.segment(y_at(j), m_) - tau_ * slope + c_ * x.segment(lambda_at(j + 1 - lag_), m_);
            auto adjoint = f.segment(lambda_at(j), m_);
            adjoint = lambda - x.segment(lambda_at(j + 1), m_) -
                      tau_ * (checked(dynamics_.jacobian(seen)).transpose() * lambda);
            if (c_q_ != 0)
                adjoint -= c_q_ * (seen - y_desired_.at(static_cast<double>(interval * steps_ + j + lag_) * tau_));
        }
        return f;
    }

    [[nodiscard]] SparseMatrix jacobian(const VectorXd& x) const {
        std::vector<Eigen::Triplet<double>> entries;
        const auto add = [&](Index row, Index column, double factor, const SparseMatrix& block) {
            for (Index j = 0; j < m_; ++j) {
                for (SparseMatrix::InnerIterator entry(block, j); entry; ++entry) {
                    entries.emplace_back(row + entry.row(), column + j, factor * entry.value());
                }
            }
        };
        const SparseMatrix identity = sparse_identity(m_);
        for (Index j = 0; j < steps_; ++j) {
            const Index y = y_at(j + 1);
            const Index lambda = lambda_at(j);
            const VectorXd seen = x.segment(y_at(j + lag_), m_);
            add(y, y, 1, identity - tau_ * checked(dynamics_.jacobian(x.segment(y, m_))));
            add(y, y_at(j), -1, identity);
            add(y, lambda_at(j + 1 - lag_), c_, identity);
            add(lambda, lambda, 1, identity - tau_ * SparseMatrix(checked(dynamics_.jacobian(seen)).transpose()));
            add(lambda, lambda_at(j + 1), -1, identity);
            add(lambda, y_at(j + lag_), -1, c_q_ * identity + tau_ * curvature(seen, x.segment(lambda, m_)));
        }
        SparseMatrix matrix(unknowns(), x.size());
        matrix.setFromTriplets(entries.begin(), entries.end());
        return matrix;
    }

  private:
    [[nodiscard]] SparseMatrix checked(const SparseMatrix& matrix) const {
        if (matrix.rows() != m_ || matrix.cols() != m_)
            fail("a derivative of g must be {0}x{0}, got {1}x{2}", m_, matrix.rows(), matrix.cols());
        return matrix;
    }

    [[nodiscard]] SparseMatrix curvature(const VectorXd& y, const VectorXd& lambda) const {
        if (dynamics_.curvature) return checked(dynamics_.curvature(y, lambda));
        const SparseMatrix here = checked(dynamics_.jacobian(y));
        SparseMatrix matrix(m_, m_);
        for (Index j = 0; j < m_; ++j) {
            const double step = 1e-7 * (1 + std::abs(y[j]));
            const SparseMatrix change = checked(dynamics_.jacobian(y + step * VectorXd::Unit(m_, j))) - here;
            matrix.col(j) = VectorXd(change.transpose() * lambda / step).sparseView();
        }
        return matrix;
    }

    const Dynamics& dynamics_;
    const Trajectory& y_desired_;
    Index m_;
    Index steps_;
    Index lag_;
    double tau_;
    double c_;
    double c_q_;
};

}  // namespace paraopt
