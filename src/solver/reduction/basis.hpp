#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// Vectors V of the state, in the problem's own numbering, with VᵀMV = I. If M is not definite, VᵀV = I instead.
/// All ranks in space make the same calls, each with its own rows.
class Basis {
  public:
    /// The system must outlive it. It never holds more than `capacity` vectors.
    Basis(const OptimalitySystem& system, Index capacity) : system_(&system), capacity_(capacity) {}

    [[nodiscard]] const OptimalitySystem& system() const { return *system_; }
    [[nodiscard]] Index size() const { return vectors_.cols(); }
    [[nodiscard]] Index room() const { return capacity_ - size(); }
    [[nodiscard]] const Eigen::MatrixXd& vectors() const { return vectors_; }

    /// Adds what is new in each column, in turn. The earlier vectors stay as they are.
    void add(const Eigen::Ref<const Eigen::MatrixXd>& states);

    /// Vᵀ·loads, for right-hand sides of the equations.
    [[nodiscard]] Eigen::MatrixXd overlaps(const Eigen::Ref<const Eigen::MatrixXd>& loads) const;
    /// The coordinates of the nearest vectors in its span.
    [[nodiscard]] Eigen::MatrixXd coordinates_of(const Eigen::Ref<const Eigen::MatrixXd>& states) const {
        return overlaps(measured(states));
    }
    /// The inner products of the columns with each other, in the norm of the basis.
    [[nodiscard]] Eigen::MatrixXd gram_matrix(const Eigen::Ref<const Eigen::MatrixXd>& states) const;

  private:
    [[nodiscard]] Eigen::MatrixXd measured(const Eigen::Ref<const Eigen::MatrixXd>& states) const;

    const OptimalitySystem* system_;
    Index capacity_;
    Eigen::MatrixXd vectors_;
};

/// leftᵀ·right, where the rows of both are split among the ranks.
[[nodiscard]] Eigen::MatrixXd inner_products(const Eigen::Ref<const Eigen::MatrixXd>& left,
                                             const Eigen::Ref<const Eigen::MatrixXd>& right, Communicator& ranks);

}  // namespace paraopt
