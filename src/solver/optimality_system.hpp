#pragma once

#include <optional>

#include "paraopt/solver/problem.hpp"
#include "solver/algebra/block.hpp"
#include "solver/propagation/spatial_operator.hpp"

namespace paraopt {

/// Which terms of an affine map are applied.
enum class Terms {
    affine,  ///< all of them
    linear,  ///< none that come from the problem's data, which leaves the Jacobian
};

/// The equations that the optimal control satisfies, on a grid of L intervals of length ΔT. With M the mass matrix and
/// λ̂ = λ/adjoint_scale:
///
///      M·y′ = −K·y  − (γ̂/ΔT)·M·λ̂,                y(0) = y_init
///     −M·λ̂′ = −Kᵀλ̂ + (γ̂_Q/ΔT)·M·(y − y_d),      λ̂(T) = closure(y(T))
///
/// Tracking has γ̂_Q = γ̂ and the closure 0. Terminal cost has γ̂_Q = 0 and the closure y − y_target. Only this class
/// looks at the objective; the rest of the solver asks it about the equations.
class OptimalitySystem {
  public:
    /// What stands for K in a non-linear problem.
    enum class Linearisation { none, at_fixed_state };

    /// The problem must outlive the system.
    OptimalitySystem(const Problem& given, Index interval_count, Linearisation linearisation = Linearisation::none);
    OptimalitySystem(const OptimalitySystem&) = delete;
    OptimalitySystem& operator=(const OptimalitySystem&) = delete;

    /// Whether the state drives the adjoint inside an interval. If not, the adjoint can be found first.
    [[nodiscard]] bool is_two_way() const { return y_desired.has_value(); }
    /// Whether λ̂(T) depends on y(T). If so, both are unknowns.
    [[nodiscard]] bool has_closure() const { return interfaces == intervals; }
    /// λ̂(T) for this y(T). Requires `has_closure()`.
    [[nodiscard]] Eigen::VectorXd closure(const Eigen::VectorXd& y_final, Terms terms) const;
    [[nodiscard]] const SparseMatrix& k() const { return linearised_k_ ? *linearised_k_ : problem.k; }
    [[nodiscard]] bool is_linearised() const { return linearised_k_.has_value(); }
    [[nodiscard]] bool is_symmetric() const { return space && space->symmetric; }

    const Problem& problem;
    Index size;        ///< the components of y
    Index intervals;   ///< L
    Index interfaces;  ///< L̂, the interfaces at which y and λ̂ are unknown
    double interval_length;
    double adjoint_scale;
    double gamma_hat;
    double gamma_hat_q = 0;
    std::optional<Trajectory> y_desired;
    /// K and M, ready to be factorised. Empty if the problem has no K.
    std::optional<SpatialOperator> space;

  private:
    std::optional<SparseMatrix> linearised_k_;
};

}  // namespace paraopt
