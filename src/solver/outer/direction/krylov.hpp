#pragma once

#include <deque>

#include "solver/outer/direction/coarse_solver.hpp"

namespace paraopt {

/// Flexible GMRES (Saad, 1993) for A·Δ = −f, where A is the Jacobian of the fine matching conditions.
///
/// Plain ParaOpt is Richardson's iteration on them, preconditioned by Ã, and diverges if Ã⁻¹A has one eigenvalue far
/// from 1. This method takes the same coarse solve z_k ≈ Ã⁻¹·v_k and the same fine sweep A·z_k in each step. But it
/// keeps the z_k, and takes the combination Δ = Z·c that minimises ‖f + A·Z·c‖. So the residual never rises.
/// "Flexible" means that the coarse solves may be inexact, each in its own way.
class KrylovCycle {
  public:
    /// The norm that it minimises takes the lower half of a residual `adjoint_weight` times.
    KrylovCycle(SolverParts& parts, CoarseSolver& coarse, double adjoint_weight = 1);

    /// Starts a cycle from the residual f, and returns its norm.
    double start(const States& f);
    /// Takes one step, as accurately as a final residual of `goal` requires, and adds its work to the record. Returns
    /// the least residual so far, by the recurrence. The values of `work` are lost.
    double extend(double goal, States& work, IterationRecord& record, CoarseEffort effort = {});
    /// Whether the basis has used up its memory.
    [[nodiscard]] bool is_full() const { return arnoldi_.steps() >= parts_.plan.krylov_restart.value; }
    /// Adds Δ to x.
    void finish(States& x) const { arnoldi_.add_combination(-1, directions_, x); }
    /// f + A·Δ. This ends the cycle.
    void get_residual(States& f);

  private:
    void weigh(States& x, double weight) const;

    SolverParts& parts_;
    CoarseSolver& coarse_;
    double adjoint_weight_;
    Arnoldi<double> arnoldi_;
    std::deque<States> directions_;  ///< Z
    States ends_;
    double residual_ = 0;
};

/// How well `add_newton_step` solves its linear system.
struct NewtonAccuracy {
    double share;                   ///< of f, that it may leave
    double enough = 0;              ///< a residual that it need not go below
    double adjoint_weight = 1;      ///< as for a KrylovCycle
    std::int64_t most_steps = 200;  ///< of that cycle
    /// If not empty, the solve is for a system that may amplify, and may turn to an elimination under this topic.
    std::string_view deep_topic = {};
};

/// Adds a step of Newton's method to x, by one KrylovCycle with A and Ã as they stand. Unlike ParaOpt's step, it leads
/// downhill however poor Ã is. f becomes the residual of the linear model. Returns the share of f that is left.
double add_newton_step(SolverParts& parts, CoarseSolver& coarse, const NewtonAccuracy& accuracy, States& f, States& x,
                       IterationRecord& record);

}  // namespace paraopt
