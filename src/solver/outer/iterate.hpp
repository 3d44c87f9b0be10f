#pragma once

#include "solver/outer/solution.hpp"

namespace paraopt {

/// All that is needed to come back to an iterate.
struct Checkpoint {
    States x;
    IntervalSolver::Nodes nodes = {};
    double residual = HUGE_VAL;
};

/// The unknowns x at the interfaces, and their residual f(x).
class Iterate {
  public:
    /// x is zero.
    explicit Iterate(SolverParts& parts);

    /// Sets f and the residual by a fine sweep, and returns the residual. Iterative interval solves aim a little below
    /// `expected`. A sweep that `may_be_last` finds the cost too, which spares the result a sweep of its own.
    double measure(double expected, bool may_be_last = false) { return measure(*parts_.fine, expected, may_be_last); }
    double measure(IntervalSolver& propagator, double expected, bool may_be_last = false);
    /// Lets the interval solves of the last fine sweep go on, until the error of f is at most `error`.
    void sharpen(double error);

    /// Takes x, and the nodes inside non-linear intervals, from a solution in the user's units.
    void start_from(const Solution& solution);
    /// y_init at all times, and no adjoint.
    [[nodiscard]] States at_rest() const;

    [[nodiscard]] Checkpoint checkpoint(const IntervalSolver& propagator) const {
        return {x, propagator.nodes(), residual};
    }
    /// It measures the iterate again.
    void go_back(IntervalSolver& propagator, const Checkpoint& to);

    /// That of both propagators.
    [[nodiscard]] Strength strength() const { return strength_; }
    void set_strength(Strength strength);

    /// Takes the Jacobian of a propagator that is not affine at x.
    void linearise(IntervalSolver& propagator, Unsolved unsolved = Unsolved::fail) const;

    [[nodiscard]] double size() const { return global_norm(parts_.everyone, x); }

    States x;
    States f;
    Sweep sweep;                 ///< that last measured x
    double residual = HUGE_VAL;  ///< ‖f‖
    double noise = 0;            ///< the error that iterative interval solves may have left in f

  private:
    void evaluate(IntervalSolver& propagator, double error);

    SolverParts& parts_;
    Strength strength_;
};

}  // namespace paraopt
