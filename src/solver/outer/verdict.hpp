#pragma once

#include "solver/outer/error_estimate.hpp"
#include "solver/outer/outer_step.hpp"

namespace paraopt {

/// The residual below which a run may end, by the rule of StopSettings. `reference` is ‖f₀‖. A model `is_rough` if it
/// has single precision.
[[nodiscard]] double threshold_for(const StopSettings& stop, double reference, bool is_rough = false);

/// Decides when a run ends, and how. Every kind of step is judged here.
///
/// A tolerance that the user gave is a test of the residual alone. The default one also asks for a small estimate of
/// the error. Where the estimate is too large, the verdict lowers the result's `tol`, and the run goes on.
class Verdict {
  public:
    /// The iterate must be the initial guess.
    Verdict(SolverParts& parts, Iterate& iterate, SolveResult& result);

    /// The status that ends the run after the last record of the history, or nothing if it goes on.
    [[nodiscard]] std::optional<SolveStatus> after_step(const OuterStep& steps);
    /// The status of a run whose steps can make no more progress.
    [[nodiscard]] SolveStatus after_last_step();

  private:
    [[nodiscard]] bool meets_tolerance() const;
    [[nodiscard]] SolveStatus at_given_tolerance();
    /// If the iterate is not accurate, this lowers the tolerance.
    [[nodiscard]] bool is_accurate();
    /// Returns `status`, unless the iterate turns out to be accurate after all.
    [[nodiscard]] SolveStatus give_up(SolveStatus status);

    SolverParts& parts_;
    Iterate& iterate_;
    SolveResult& result_;
    ErrorEstimator estimator_;
    bool tests_accuracy_;
    double refused_error_ = HUGE_VAL;  ///< the last estimate that was too large
    bool has_refused_newton_ = false;
};

}  // namespace paraopt
