#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// A basis V, with VᵀMV = I, of the space that repeated solves make from a few loads F:
///
///     span{ Z⁻¹F,  (Z⁻¹M)·Z⁻¹F,  (Z⁻¹M)²·Z⁻¹F, … },      Z = M + s·K
///
/// Smooth functions of M⁻¹K, applied to M⁻¹F, lie close to it after a few dozen levels, however stiff K is (van den
/// Eshof and Hochbruck, 2006).
class KrylovBasis {
  public:
    /// The factor of Z, which serves any loads.
    [[nodiscard]] static LinearSystem<double> factorised_shift(const OptimalitySystem& system);

    /// Makes the first level. `shifted` must outlive this, and `most_vectors` is never passed.
    KrylovBasis(const OptimalitySystem& system, const LinearSystem<double>& shifted, const Eigen::MatrixXd& loads,
                Index most_vectors);

    /// Adds levels until there are so many, or until nothing new is found, or until it is full.
    void deepen_to(Index levels);

    /// In the problem's own numbering.
    [[nodiscard]] Eigen::Ref<const Eigen::MatrixXd> vectors() const { return vectors_.leftCols(count_); }
    /// The vectors of the last level. If there are none, the space is invariant.
    [[nodiscard]] Index last_level_size() const { return count_ - last_level_; }
    [[nodiscard]] bool is_full() const { return count_ + last_level_size() > vectors_.cols(); }

  private:
    void add_level(const Eigen::MatrixXd& loads);
    void add_vector(Eigen::VectorXd vector);

    const OptimalitySystem& system_;
    const LinearSystem<double>& shifted_;
    Eigen::MatrixXd vectors_;
    Index count_ = 0;
    Index last_level_ = 0;  ///< its first vector
    Index levels_ = 0;
};

}  // namespace paraopt
