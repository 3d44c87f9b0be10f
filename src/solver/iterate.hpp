#pragma once

#include "solver/coarse_correction.hpp"
#include "solver/subspace.hpp"

namespace paraopt {

struct CoarseEffort {
    bool is_checked = false;                   ///< refined until its true residual is small
    std::int64_t most_iterations = INT64_MAX;  ///< of GMRES, if that is below the options' limit
};

/// The unknowns at the interfaces, and the two things that every outer iteration does with them: a fine sweep for the
/// residual f(x), and a coarse solve with Ã.
class Iterate {
  public:
    /// x is zero.
    explicit Iterate(SolverParts& parts);

    /// Sets f and the outputs, and returns ‖f‖. `last` is the residual before, which tells how accurate to be.
    double measure(double last) { return measure(*parts_.fine, last); }
    double measure(IntervalSolver& propagator, double last);
    /// Takes x, and the nodes inside non-linear intervals, from a solution.
    void start_from(const Solution& solution);

    /// Makes Ã that of x. Returns whether it built P(α) for that.
    bool update_coarse();
    /// Takes the Jacobian of a propagator that is not affine at x.
    void linearise(IntervalSolver& propagator) const;
    /// The next update builds P(α) from the average of g′ anew.
    void forget_average() {
        settled_count_.reset();
        is_average_stale_ = true;
    }
    /// Subtracts Ã⁻¹·right from `target`. The values of `right` are lost.
    GmresOutcome subtract_coarse_solve(States& right, States& target, CoarseEffort effort = {});

    /// What went wrong in the coarse solves, and in the fine sweeps, on any rank. Empty if nothing did.
    [[nodiscard]] std::string coarse_failure() const;
    [[nodiscard]] std::string fine_failure() const;
    /// Frees the memory of the coarse solves.
    void release();

    States x;
    States outputs;  ///< of the propagator that last measured x
    States f;

  private:
    SolverParts& parts_;
    std::optional<EnhancedCoarse> enhanced_;
    std::unique_ptr<CoarseCorrection> correction_;
    bool is_average_stale_ = true;
    std::optional<std::int64_t> settled_count_;  ///< the least GMRES iterations with the present average
};

}  // namespace paraopt
