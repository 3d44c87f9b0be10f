#pragma once

#include <Eigen/Core>

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// The exact propagator over a piece of time, for data with the weights u:
///
///     y_out = Φ_P·y − Ψ_P·λ̂ + b_P·u,      λ̂_out = Ψ_Q·y + Φ_Q·λ̂ + b_Q·u
///
/// It holds I − Φ, not Φ: a piece short enough for the stiffest mode would lose the slow ones in rounding.
///
/// Its running cost is ∫ c·‖Bᵀλ̂‖² + c_Q·‖C·y − y_d‖², with c = γ̂/ΔT and c_Q = γ̂_Q/ΔT. Since (λ̂ᵀM·y)′ is minus that
/// integrand but for the data, the cost is a quadratic form in which only the data's own part E is new:
///
///     yᵀM·(Ψ_Q·y + 2·b_Q·u) + λ̂ᵀM·Ψ_P·λ̂ + uᵀE·u
struct DensePiece {
    Eigen::MatrixXd gap_p;
    Eigen::MatrixXd psi_p;
    Eigen::MatrixXd gap_q;
    Eigen::MatrixXd psi_q;
    Eigen::MatrixXd b_p;
    Eigen::MatrixXd b_q;
    Eigen::MatrixXd own_cost;  ///< E

    /// The linear part, on (y, λ̂).
    [[nodiscard]] Eigen::MatrixXd matrix() const;
    /// The same piece for the weights u = `weights`·u′.
    [[nodiscard]] DensePiece with_weights(const Eigen::MatrixXd& weights) const;
};

/// The equations of a linear system with dense matrices, as z′ = H·z + D·w(t) for z = (y, λ̂). The columns of D stand
/// for the samples of y_d and f, and w(t) blends them. On a piece w is linear, and its weights u are w(0) above w′.
class DenseEquations {
  public:
    /// The columns of D are as few as the present data allow, or else they are the unit vectors, and serve any data.
    enum class Directions { fewest, unit_vectors };

    DenseEquations(const OptimalitySystem& system, Directions directions);

    /// Whether they serve the system's y_d and f as those are now, though they have changed.
    [[nodiscard]] bool serves_new_data() const;

    /// The series of a short piece, joined to itself until it has this length.
    [[nodiscard]] DensePiece piece(double length) const;
    /// Eliminates the interface between two pieces with the same weights. The matrices need not commute.
    [[nodiscard]] DensePiece join(const DensePiece& early, const DensePiece& late) const;
    /// w(t). At a jump, it is the side that faces the time `inside`.
    [[nodiscard]] Eigen::VectorXd weights_at(double t, double inside) const;
    /// The times at which w has a corner, rising.
    [[nodiscard]] std::vector<double> corners() const;

  private:
    [[nodiscard]] DensePiece short_piece(double length) const;
    /// z(t), from z(0) = `start`, for each unit vector of u.
    [[nodiscard]] Eigen::MatrixXd driven_series(const Eigen::MatrixXd& start, double t) const;
    /// The integrand of the running cost there.
    [[nodiscard]] Eigen::MatrixXd cost_rate(const Eigen::MatrixXd& z, double t) const;

    const OptimalitySystem& system_;
    Index size_;
    bool has_desired_samples_;  ///< D has the samples of y_d, and not the unit vectors
    bool has_source_samples_;
    bool has_source_;
    Eigen::MatrixXd generator_;  ///< H
    Eigen::MatrixXd desired_;    ///< y_d(t) = desired_·w(t)
    Eigen::MatrixXd forcing_;    ///< D
};

}  // namespace paraopt
