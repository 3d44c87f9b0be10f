#pragma once

#include <deque>
#include "solver/outer/iterate.hpp"

namespace paraopt {

/// What the parts of the outer loop share.
struct OuterRun {
    SolverParts& parts;
    Iterate& iterate;
    const SolveResult& result;  ///< the history so far, and the residual `tol` to aim at

    [[nodiscard]] std::int64_t iterations_left() const {
        return parts.settings.stop.max_iterations - result.iterations();
    }
};

/// One way to move the iterate. It never decides whether the run has converged; the Verdict does.
class OuterStep {
  public:
    virtual ~OuterStep() = default;

    /// Takes a step, and returns its record but for the number. Returns nothing if it can make no more progress.
    virtual std::optional<IterationRecord> take() = 0;

    /// Whether it runs out of steps by itself where it fails. If not, the verdict watches its residuals.
    [[nodiscard]] virtual bool knows_when_to_stop() const { return true; }
};

/// ParaOpt's step x ← x − Ã⁻¹·f(x), always in full.
[[nodiscard]] std::unique_ptr<OuterStep> make_plain_steps(const OuterRun& run);
/// The same, but they run out once they are slow. A step that has raised the residual is then taken back.
[[nodiscard]] std::unique_ptr<OuterStep> make_fast_plain_steps(const OuterRun& run);

/// Plain steps with the enhanced coarse propagator, but never behind plain ParaOpt for long.
[[nodiscard]] std::unique_ptr<OuterStep> make_enhanced_steps(const OuterRun& run);
/// The steps of flexible GMRES, for a linear problem.
[[nodiscard]] std::unique_ptr<OuterStep> make_krylov_steps(const OuterRun& run);
/// Newton–Krylov steps, always in full.
[[nodiscard]] std::unique_ptr<OuterStep> make_newton_steps(const OuterRun& run);

/// Each kind of step is taken when those before it have run out.
[[nodiscard]] std::unique_ptr<OuterStep> make_steps_in_turn(std::deque<std::unique_ptr<OuterStep>> kinds);

}  // namespace paraopt
