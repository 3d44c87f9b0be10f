#pragma once

#include <deque>

#include "solver/algebra/arnoldi.hpp"
#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// Flexible GMRES (Saad, 1993) on the fine matching conditions f(x) = A·x − b of a linear problem.
///
/// Plain ParaOpt is Richardson's iteration on them, preconditioned by Ã, and diverges if Ã⁻¹A has one eigenvalue far
/// from 1. This method takes the same coarse solve z_k ≈ Ã⁻¹·v_k and the same fine sweep A·z_k in each iteration. But
/// it keeps the z_k, and moves x by the combination Z·c that minimises ‖f − A·Z·c‖. So the residual never rises.
/// "Flexible" means that the coarse solves may be inexact, each in its own way.
class KrylovCycle {
  public:
    /// The norm that it minimises takes the lower half of a residual `adjoint_weight` times.
    explicit KrylovCycle(SolverParts& parts, double adjoint_weight = 1);

    /// Starts a cycle from the residual f, and returns its norm.
    double start(const States& f);
    /// The vector v_k that the next coarse solve is for.
    void get_right_hand_side(States& v) const;
    /// Takes any multiple of that solve's result. Returns the least residual so far, by the recurrence. The sweep is as
    /// accurate as a final residual of `goal` requires.
    double extend(States direction, double goal);
    /// Whether the basis has used up its memory.
    [[nodiscard]] bool is_full() const { return arnoldi_.steps() >= parts_.plan.krylov_restart.value; }
    /// Moves x to the minimiser.
    void finish(States& x) const { arnoldi_.add_combination(-1, directions_, x); }

  private:
    void weigh(States& x, double weight) const;

    SolverParts& parts_;
    double adjoint_weight_;
    Arnoldi<double> arnoldi_;
    std::deque<States> directions_;  ///< Z
    States ends_;
    double residual_ = 0;
};

}  // namespace paraopt
