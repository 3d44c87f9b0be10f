#pragma once

#include "solver/reduction/basis.hpp"

namespace paraopt {

/// A Basis V of the space that repeated solves make from a few loads F:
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
    /// The same until it has so many vectors, or more.
    void deepen_past(Index vectors);

    [[nodiscard]] const Basis& basis() const { return all_.basis; }

    /// The vectors of the last level. If there are none, the space is invariant.
    [[nodiscard]] Index last_level_size() const { return all_.last().cols(); }

    [[nodiscard]] bool is_full() const { return last_level_size() > all_.basis.room(); }

  private:
    struct Levels {
        Basis basis;
        Index last_level = 0;  ///< its first vector

        [[nodiscard]] Eigen::Ref<const Eigen::MatrixXd> last() const {
            return basis.vectors().rightCols(basis.size() - last_level);
        }
    };

    [[nodiscard]] bool can_deepen() const { return last_level_size() > 0 && !is_full(); }
    /// `loads` are those of the first level, and empty for a later one.
    void add_level(const Eigen::MatrixXd& loads);
    void extend(Levels& chain, Operand operand, const Eigen::MatrixXd& loads) const;

    const OptimalitySystem& system_;
    const ShiftedSystem& shifted_;
    Levels all_;                  ///< for a symmetric K, this is the one chain
    std::vector<Levels> chains_;  ///< otherwise those of Z and Zᵀ
    Index levels_ = 0;
};

}  // namespace paraopt
