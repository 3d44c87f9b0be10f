#pragma once

#include "solver/matching.hpp"
#include "solver/preconditioner/preconditioner.hpp"

namespace paraopt {

/// The inexact Newton step: solves Ã·Δ = f by left-preconditioned GMRES, and subtracts Δ.
class CoarseCorrection {
  public:
    struct Parts {
        const Problem& problem;
        const SolveOptions& options;
        const Matching& matching;
        IntervalSolver& coarse;
        Preconditioner* preconditioner;
        Communicator& communicator;
        Timings& timings;
    };
    struct Outcome {
        std::int64_t iterations = 0;
        bool hit_limit = false;
    };

    /// The arithmetic is complex only if α is.
    [[nodiscard]] static std::unique_ptr<CoarseCorrection> make(const Parts& parts);

    virtual ~CoarseCorrection() = default;
    /// Uses f up.
    virtual Outcome correct(States& f, States& x) = 0;
};

}  // namespace paraopt
