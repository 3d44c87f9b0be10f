#pragma once

#include <deque>

#include "solver/algebra/arnoldi.hpp"
#include "solver/solver_parts.hpp"

namespace paraopt {

/// Flexible GMRES (Saad, 1993) on the fine matching conditions f(x) = A·x − b of a linear problem.
///
/// Plain ParaOpt is Richardson's iteration on them, preconditioned by Ã, and diverges if Ã⁻¹A has one eigenvalue far
/// from 1. This method takes the same coarse solve z_k ≈ Ã⁻¹·v_k and the same fine sweep A·z_k in each iteration. But
/// it keeps the z_k, and moves x by the combination Z·c that minimises ‖f − A·Z·c‖. So the residual never rises.
/// "Flexible" means that the coarse solves may be inexact, each in its own way.
class KrylovCycle {
  public:
    explicit KrylovCycle(SolverParts& parts);

    /// Starts a cycle from the residual f.
    void start(const States& f);
    /// The vector v_k that the next coarse solve is for.
    [[nodiscard]] const States& right_hand_side() const { return arnoldi_.direction(); }
    /// Takes any multiple of that solve's result. Returns the least residual so far, by the recurrence. The sweep is as
    /// accurate as a final residual of `goal` requires.
    double extend(States direction, double goal);
    /// Whether the basis has used up its memory.
    [[nodiscard]] bool is_full() const { return arnoldi_.steps() >= parts_.plan.krylov_restart.value; }
    /// Moves x to the minimiser.
    void finish(States& x) const { arnoldi_.add_combination(-1, directions_, x); }

  private:
    SolverParts& parts_;
    Arnoldi<double> arnoldi_;
    std::deque<States> directions_;  ///< Z
    States ends_;
    double residual_ = 0;
};

}  // namespace paraopt
