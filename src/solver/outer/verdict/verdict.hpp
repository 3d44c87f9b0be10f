#pragma once

#include "solver/outer/direction/direction.hpp"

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
    Verdict(const Run& run, SolveResult& result);

    /// The status that ends the run after the last record of the history, or nothing if it goes on.
    [[nodiscard]] std::optional<SolveStatus> after_step(const Stage& stage);
    /// The status of a run whose stages have all run out.
    [[nodiscard]] SolveStatus after_last_step() { return give_up(SolveStatus::stagnated); }

    /// Whether an iterate has met the test of the residual, but was not accurate.
    [[nodiscard]] bool has_refused() const { return refused_error_.has_value(); }
    /// Whether a lower residual has not made it more accurate, or would lie below rounding.
    [[nodiscard]] bool is_residual_blind() const { return is_residual_blind_; }

  private:
    [[nodiscard]] bool meets_tolerance() const;
    [[nodiscard]] SolveStatus at_given_tolerance();
    [[nodiscard]] double estimate(double enough, bool only_informs) const;
    /// If the iterate is not accurate, this lowers the tolerance.
    [[nodiscard]] bool is_accurate();
    /// Returns `status`, unless the iterate turns out to be accurate after all.
    [[nodiscard]] SolveStatus give_up(SolveStatus status);

    Run run_;
    SolveResult& result_;
    bool estimates_;
    bool tests_accuracy_;
    std::optional<double> first_size_;     ///< if the solution is zero, errors are relative to this
    std::optional<double> refused_error_;  ///< the last estimate that was too large
    bool is_residual_blind_ = false;
};

}  // namespace paraopt
