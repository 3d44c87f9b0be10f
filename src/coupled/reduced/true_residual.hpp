#pragma once

#include "coupled/dominant_eigenvalue.hpp"
#include "coupled/reduced/small_system.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// A propagator on the full system, to hold a small model against. Threads may share it.
class FullPropagator {
  public:
    FullPropagator(const OptimalitySystem& system, const Propagator& propagator);

    /// For inputs in the small model's components, the full outputs less those of the small model, whose interval has
    /// the matrix `small_matrix`. After those come the outputs for the `outside` inputs, which only the full system
    /// gets. It is not finite if an interval cannot be solved.
    [[nodiscard]] Eigen::MatrixXd defect(const SmallSystem& small, const Eigen::MatrixXd& small_matrix,
                                         const Eigen::MatrixXd& inputs, const Eigen::MatrixXd& outside,
                                         double accuracy) const;

  private:
    bool stands_in_;  ///< for `exact`, which is dense; both models then take an accurate method in its place
    Propagator propagator_;
    std::unique_ptr<IntervalSolver> solver_;
    mutable std::mutex turn_;
};

/// What the full system makes of a small model's slowest error.
struct TrueResidual {
    // The norm of each half, over that of the same half of x. They are infinite if an interval could not be solved.
    double of_state = HUGE_VAL;
    double of_adjoint = HUGE_VAL;
    Eigen::MatrixXd directions = {};  ///< its leading singular vectors in space, which the basis lacks
};

/// For the lifted z and x = Ã·z, the residual of the eigenvalue μ needs no solve with Ã:
///
///     R·x − μ·x = (Ã − A)·z − μ·Ã·z
///
/// The small model's own residual is taken off. That leaves, on each interval, the fine propagator's defect less
/// (1 − μ) times the coarse one's. An eigenvector meets the closure, so λ̂(T) also gets the part of that which the basis
/// lacks. The inputs of all intervals span few directions, and only those are propagated. So it costs one or two packs,
/// for any number of intervals.
[[nodiscard]] TrueResidual true_residual(const SmallSystem& small, const FullPropagator& fine,
                                         const FullPropagator& coarse, const Eigen::MatrixXd& coarse_matrix,
                                         const SlowestError& slowest);

}  // namespace paraopt
