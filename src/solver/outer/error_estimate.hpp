#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

struct ErrorEstimate {
    double error;                               ///< the largest of the relative errors of u, C·y and the cost
    std::optional<NewtonStep> correction = {};  ///< the step to the solution, if that was worked out
};

/// Estimates how far an iterate is from the fine discrete solution.
///
/// A small residual does not settle that: with a small γ, all of λ ≈ γ·u can lie below a residual that suits y. So the
/// estimator solves A·Δ = −f for the step to the solution, with each half of f measured against its own half of x.
/// Then it compares the controls, the outputs and the cost at x with those at x + Δ.
///
/// That costs about as much as the run. A large problem that cannot amplify a gap first tries `error_bound`, which is
/// nearly free. Where nothing is known of the amplification, the least part of f may cause most of the error. The solve
/// then goes on to the rounding of x.
class ErrorEstimator {
  public:
    /// If the solution is zero, errors are relative to the iterate as it is now.
    ErrorEstimator(SolverParts& parts, Iterate& iterate, bool is_solution_zero);

    /// The iterate must have been measured. A bound will do if it is at most `enough`.
    [[nodiscard]] ErrorEstimate estimate(double enough);
    /// The same for a small problem, and nothing for a large one.
    [[nodiscard]] std::optional<double> estimate_if_cheap();

  private:
    struct SolvedError {
        ErrorEstimate estimate = {HUGE_VAL};
        bool is_believed = false;  ///< the step has left little enough of f
    };
    [[nodiscard]] SolvedError solve_for_error(bool to_rounding);

    SolverParts& parts_;
    Iterate& iterate_;
    std::optional<double> first_size_;  ///< if the solution is zero
};

}  // namespace paraopt
