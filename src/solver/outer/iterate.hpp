#pragma once

#include "solver/coarse/elimination.hpp"
#include "solver/coarse/subspace.hpp"
#include "solver/outer/solver_parts.hpp"

namespace paraopt {

struct CoarseEffort {
    bool is_checked = false;                   ///< refined until its true residual is small
    std::int64_t most_iterations = INT64_MAX;  ///< of GMRES, if that is below the settings' limit
};

/// A step of Newton's method on the fine matching conditions.
struct NewtonStep {
    States change;           ///< to add to x
    IterationRecord record;  ///< but for its number and its residual
    double share_left = 0;   ///< of f, by the linear model
};

/// All that is needed to come back to an iterate.
struct Checkpoint {
    States x;
    IntervalSolver::Nodes nodes = {};
    double residual = HUGE_VAL;
};

/// The unknowns at the interfaces, and the two things that every outer iteration does with them: a fine sweep for the
/// residual f(x), and a coarse solve with Ã.
class Iterate {
  public:
    /// x is zero. With a `subspace`, the coarse propagator is enhanced.
    explicit Iterate(SolverParts& parts, const std::optional<SubspacePlan>& subspace = {});

    /// Sets f, the outputs and the residual, and returns that. `last` is the residual before, which tells how accurate
    /// to be.
    double measure(double last) { return measure(*parts_.fine, last); }
    double measure(IntervalSolver& propagator, double last);
    /// Takes x, and the nodes inside non-linear intervals, from a solution in the user's units.
    void start_from(const Solution& solution);

    [[nodiscard]] Checkpoint checkpoint(const IntervalSolver& propagator) const {
        return {x, propagator.nodes(), residual};
    }
    /// It measures the iterate again.
    void go_back(IntervalSolver& propagator, const Checkpoint& to);
    /// Runs work that is no part of the iteration. It leaves no mark on the propagators, and its failures do not count.
    void on_the_side(const std::function<void()>& work);

    /// θ, by which a continuation multiplies g in both propagators.
    [[nodiscard]] double strength() const { return strength_; }
    void set_strength(double strength);

    /// Makes Ã that of x. Returns whether it built P(α) for that.
    bool update_coarse();
    /// Takes the Jacobian of a propagator that is not affine at x.
    void linearise(IntervalSolver& propagator, Unsolved unsolved = Unsolved::fail) const;
    /// The next update builds P(α) from the average of g′ anew.
    void forget_average() {
        settled_count_.reset();
        is_average_stale_ = true;
    }
    /// From now on the coarse solves take a dense elimination of the fine Jacobian, as it is now, in place of Ã.
    void eliminate_fine(std::string topic = "coarse solves");

    [[nodiscard]] bool has_elimination() const { return elimination_.has_value(); }

    /// Subtracts Ã⁻¹·right from `target`. The values of `right` are lost.
    GmresOutcome subtract_coarse_solve(States& right, States& target, CoarseEffort effort = {});

    /// What went wrong in the coarse solves, and in the fine sweeps, on any rank. Empty if nothing did.
    [[nodiscard]] std::string coarse_failure() const;
    [[nodiscard]] std::string fine_failure() const;
    /// Frees the memory of the coarse solves, and P(α) unless another run will need it.
    void release();

    States x;
    States outputs;  ///< of the propagator that last measured x
    States f;
    double residual = HUGE_VAL;             ///< ‖f‖, when it was last measured
    std::optional<NewtonStep> known_error;  ///< the step from x to the solution, until x is measured again
    bool gmres_hit_limit = false;           ///< the user's limit, in any coarse solve so far

  private:
    [[nodiscard]] std::string any_coarse_failure() const;

    SolverParts& parts_;
    std::optional<EnhancedCoarse> enhanced_;
    std::unique_ptr<CoarseCorrection> correction_;
    std::optional<Elimination> elimination_;
    double strength_ = 1;
    std::string excused_failure_;  ///< of a coarse solve on the side
    bool is_average_stale_ = true;
    std::optional<std::int64_t> settled_count_;  ///< the least GMRES iterations with the present average
};

}  // namespace paraopt
