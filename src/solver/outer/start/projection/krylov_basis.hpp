#pragma once

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// A basis V, with VᵀMV = I, of the space that repeated solves make from a few loads F:
///
///     span{ Z⁻¹F,  (Z⁻¹M)·Z⁻¹F,  (Z⁻¹M)²·Z⁻¹F, … },      Z = M + s·K
///
/// Smooth functions of M⁻¹K, applied to M⁻¹F, lie close to it after a few dozen levels, however stiff K is (van den
/// Eshof and Hochbruck, 2006).
///
/// If K is not symmetric, the adjoint needs the same space for Zᵀ, and V spans both. Each of the two chains of solves
/// keeps a basis of its own, since one that mixes them converges far more slowly.
class KrylovBasis {
  public:
    /// The solves with Z, which serve any loads. A `share` of the usual s brings out faster modes.
    [[nodiscard]] static std::shared_ptr<const ShiftedSystem> shift_for(const OptimalitySystem& system,
                                                                        double share = 1);

    /// Makes the first level. `shifted` must outlive this, and `most_vectors` is never passed.
    KrylovBasis(const OptimalitySystem& system, const ShiftedSystem& shifted, const Eigen::MatrixXd& loads,
                Index most_vectors);

    /// Adds levels until there are so many, or until nothing new is found, or until it is full.
    void deepen_to(Index levels);

    /// In the problem's own numbering.
    [[nodiscard]] Eigen::Ref<const Eigen::MatrixXd> vectors() const { return all_.vectors.leftCols(all_.count); }

    /// The vectors of the last level. If there are none, the space is invariant.
    [[nodiscard]] Index last_level_size() const { return all_.count - all_.last_level; }

    [[nodiscard]] bool is_full() const { return all_.count + last_level_size() > all_.vectors.cols(); }

  private:
    /// Vectors that are orthonormal in M.
    struct Levels {
        Eigen::MatrixXd vectors;
        Index count = 0;
        Index last_level = 0;  ///< its first vector

        [[nodiscard]] auto last() const { return vectors.middleCols(last_level, count - last_level); }
    };

    /// `loads` are those of the first level, and empty for a later one.
    void add_level(const Eigen::MatrixXd& loads);
    void extend(Levels& chain, Operand operand, const Eigen::MatrixXd& loads) const;
    void add_vector(Levels& levels, Eigen::VectorXd vector) const;

    const OptimalitySystem& system_;
    const ShiftedSystem& shifted_;
    Levels all_;                  ///< for a symmetric K, this is the one chain
    std::vector<Levels> chains_;  ///< otherwise those of Z and Zᵀ
    Index levels_ = 0;
};

}  // namespace paraopt
