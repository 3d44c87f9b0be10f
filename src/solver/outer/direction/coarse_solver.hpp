#pragma once

#include "solver/coarse/elimination.hpp"
#include "solver/coarse/subspace.hpp"
#include "solver/outer/iterate.hpp"

namespace paraopt {

struct CoarseEffort {
    bool is_checked = false;                   ///< refined until its true residual is small
    std::int64_t most_iterations = INT64_MAX;  ///< of GMRES, if that is below the settings' limit
};

/// The solves with Ã that every direction is made of. A copy shares the factors and the memory, but what it chooses or
/// suffers does not reach the original.
class CoarseSolver {
  public:
    /// With a `subspace`, the coarse propagator is enhanced.
    explicit CoarseSolver(SolverParts& parts, const std::optional<SubspacePlan>& subspace = {});

    /// Makes Ã that of the iterate. Returns whether it built P(α) for that.
    bool update(const Iterate& iterate);
    /// Lets an enhanced coarse propagator take in the iterate's last sweep.
    void learn(const Iterate& iterate);
    /// The next update builds P(α) from the average of g′ anew.
    void forget_average() {
        settled_count_.reset();
        is_average_stale_ = true;
    }
    /// Lets Ã know which controls the fine propagator holds on their bounds, if those are many and the plan allows it.
    void follow_active_set(const Iterate& iterate);
    /// From now on, a dense elimination of the fine Jacobian as it is now takes the place of Ã.
    void eliminate_fine(std::string topic = "coarse solves");
    [[nodiscard]] bool has_elimination() const { return elimination_ != nullptr; }

    /// Subtracts Ã⁻¹·right from `target`, and adds the work to the record. The values of `right` are lost.
    GmresOutcome subtract(States& right, States& target, IterationRecord& record, CoarseEffort effort = {});

    /// What went wrong in the solves, on any rank. Empty if nothing did.
    [[nodiscard]] std::string failure() const;
    /// Frees the memory of the solves, and P(α) unless another run will need it.
    void release();

    bool gmres_hit_limit = false;  ///< the user's limit, in any solve so far

  private:
    SolverParts& parts_;
    std::shared_ptr<EnhancedCoarse> enhanced_;
    std::shared_ptr<CoarseCorrection> correction_;
    std::shared_ptr<const Elimination> elimination_;
    bool knows_active_set_ = false;
    bool is_average_stale_ = true;
    std::optional<std::int64_t> settled_count_;  ///< the least GMRES iterations with the present average
};

}  // namespace paraopt
