#pragma once

#include "solver/coarse/preconditioner.hpp"
#include "solver/propagation/matching.hpp"

namespace paraopt {

/// Ã, and all that a solve with it needs.
struct CoarseSystem {
    const OptimalitySystem& system;
    const Matching& matching;
    IntervalSolver& propagator;
    const std::shared_ptr<Preconditioner>& preconditioner;  ///< null for none; it may change between solves
    const GmresPlan& gmres;
    Communicator& communicator;  ///< the ranks in time
    Communicator& everyone;      ///< and those in space too
    Timings& timings;
};

struct GmresOutcome {
    std::int64_t iterations = 0;
    bool hit_limit = false;
};

/// The inexact Newton step. It solves Ã·Δ = f by left-preconditioned GMRES, where Ã is the Jacobian of the matching
/// conditions with the coarse propagator. A rough P(α)⁻¹ acts from the right instead, in flexible GMRES.
class CoarseCorrection {
  public:
    /// The arithmetic is complex only if α is.
    [[nodiscard]] static std::unique_ptr<CoarseCorrection> make(const CoarseSystem& coarse,
                                                                const std::optional<PreconditionerPlan>& plan);

    explicit CoarseCorrection(const CoarseSystem& coarse)
        : most_iterations(coarse.gmres.limits.max_iterations), coarse_(coarse) {}
    virtual ~CoarseCorrection() = default;

    /// Subtracts Δ from x. To save a vector it works in the memory of f, whose values are lost.
    virtual GmresOutcome subtract_step(States& f, States& x) = 0;

    /// The same, but checked. GMRES stops on its own estimate of the preconditioned residual, which says little about
    /// ‖f − Ã·Δ‖ if P(α) is ill-conditioned. So this works that out, and solves again for what is left.
    GmresOutcome subtract_checked_step(const States& f, States& x);

    /// Why a checked step did not solve its system. Empty if all did.
    [[nodiscard]] const std::string& failure() const { return failure_; }

    std::int64_t most_iterations;  ///< of GMRES on whole vectors

  protected:
    [[nodiscard]] const CoarseSystem& coarse() const { return coarse_; }
    /// image = Ã·x, with an error of at most `tolerance` on each interval.
    void multiply(const States& x, States& image, double tolerance = 0);

  private:
    CoarseSystem coarse_;
    States ends_;
    std::string failure_;
};

}  // namespace paraopt
