#pragma once

#include "solver/outer/globalise/steps.hpp"

namespace paraopt {

/// Solves an easy problem first, and then ever harder ones along the stage's ContinuationPath, each from the solution
/// of the last. At the distance d from the true problem, γ is 10^d times as large, or g is 1 − d times as strong. The
/// stride doubles after a quick solve, and shrinks after a failed one.
///
/// If the path is lost, the run goes back to where it was stuck, so that the verdict rests on a residual of the true
/// problem.
class Continuation {
  public:
    /// The stage must have a path and a patience.
    Continuation(const Run& run, const Stage& stage);

    /// As `Steps::take`. Each change of the problem is a step too.
    [[nodiscard]] std::optional<IterationRecord> take();

  private:
    IterationRecord restart(const Checkpoint& from, double distance);
    IterationRecord try_distance(double distance);
    std::optional<IterationRecord> give_up();

    Run run_;
    Stage stage_;
    ContinuationPath path_;
    Checkpoint stuck_;
    Checkpoint reached_;
    std::optional<double> reached_distance_;
    double distance_ = 0;
    double stride_;
    std::optional<Steps> steps_;
    std::int64_t first_iteration_ = 0;  ///< of those steps
    bool is_over_ = false;
};

/// Whether no stage can lower the residual much further.
[[nodiscard]] bool is_at_rounding(const Run& run);

}  // namespace paraopt
