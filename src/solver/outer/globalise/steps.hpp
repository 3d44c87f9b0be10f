#pragma once

#include "solver/outer/direction/direction.hpp"

namespace paraopt {

/// The steps of one stage: a direction, and a way to take it. They never decide whether the run has converged.
class Steps {
  public:
    /// `enough` is a residual above the run's own tolerance at which the caller will stop.
    Steps(const Run& run, const Stage& stage, const Patience& patience, double enough = 0);

    /// Takes a step, and returns its record. Returns nothing once the steps have run out.
    [[nodiscard]] std::optional<IterationRecord> take();

    [[nodiscard]] bool has_arrived() const { return run_.iterate.residual < enough_ || (last_ && last_->is_settled); }
    /// Why they ran out.
    [[nodiscard]] std::string_view reason() const { return reason_; }

  private:
    void judge(Step& step, double before);

    Run run_;
    Patience patience_;
    double enough_;
    WayKind way_;
    Direction direction_;
    std::function<void(Step&, const Checkpoint& from)> search_;  ///< for the ways that keep something between steps
    std::optional<Step> last_;
    int taken_ = 0;
    int idle_ = 0;
    int short_ = 0;
    std::string_view reason_;
};

/// x has taken a whole step from the checkpoint. This halves the step until the propagator's residual is low enough,
/// and returns the share that is left. If none will do, x goes back, and that is 0. A `may_be_last` is that of
/// `measure`.
double backtrack(Iterate& iterate, IntervalSolver& propagator, const Checkpoint& from, Damping damping,
                 bool may_be_last = false);

/// For `WayKind::dual_search` and `WayKind::guarded`. Each is called when x has taken a whole step.
[[nodiscard]] std::function<void(Step&, const Checkpoint& from)> make_dual_search(const Run& run);
[[nodiscard]] std::function<void(Step&, const Checkpoint& from)> make_guard(const Run& run);

}  // namespace paraopt
