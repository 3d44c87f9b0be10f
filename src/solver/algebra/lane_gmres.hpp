#pragma once

#include <array>
#include <deque>
#include <functional>

#include "paraopt/solver/communicator.hpp"
#include "solver/algebra/lanes.hpp"

namespace paraopt {

/// A number for each of four complex systems.
using LaneNumbers = std::array<double, ComplexLanes::count>;

/// Flexible GMRES (Saad, 1993) for four complex systems at once. The preconditioner M_k may change from step to step,
/// as an inexact solve does. With z_k = M_k⁻¹·v_k, Arnoldi's process gives A·Z = V·H, and the solution is the Z·c that
/// minimises ‖‖r‖·e₁ − H·c‖.
///
/// Each lane stops by itself. An object of this class is a workspace, which keeps its vectors for the next solve.
class LaneGmres {
  public:
    using Map = std::function<void(const LaneVector& x, LaneVector& image)>;

    struct Task {
        Map multiply;
        Map precondition;
        LaneNumbers goal;     ///< for the norm of the residual
        Index restart;        ///< the steps of one cycle
        Index most_steps;     ///< of all cycles
        Communicator& ranks;  ///< that share the vectors
    };

    /// Replaces the right-hand side by the solution. Returns the greatest ratio of a residual to its goal, which is at
    /// most 1 if all have converged. A right-hand side that is not finite gives NaN, and counts as converged.
    double solve(const Task& task, LaneVector& x);

  private:
    class LeastSquares;

    /// Adds to x what one cycle finds from the residual in `basis_[0]`, and returns the steps that it took.
    Index run_cycle(const Task& task, Index most_steps, LaneVector& x, LaneNumbers& left);

    LaneVector right_;
    std::deque<LaneVector> basis_{1};    ///< V
    std::deque<LaneVector> directions_;  ///< Z
};

/// The norm of each lane, over all ranks.
[[nodiscard]] LaneNumbers lane_norms(const LaneVector& x, Communicator& ranks);

}  // namespace paraopt
