#pragma once

#include "solver/matching.hpp"
#include "solver/propagators.hpp"

namespace paraopt {

/// The coarse propagator, made to act as the fine one on the span of the inputs that the fine one has seen.
/// Every rank keeps the whole basis.
class EnhancedCoarse final : public IntervalSolver {
  public:
    /// Throws unless the propagators are affine, and symmetric if that is asked for.
    EnhancedCoarse(const Problem& problem, const SolveOptions& options, const Propagators& propagators,
                   const Matching& matching, Communicator& communicator);

    /// Takes in one fine propagation of this rank's intervals, at no further fine cost.
    void learn(const States& inputs, const States& outputs);

    void propagate(States& ends, const Propagation& task) override;

  private:
    void add(Eigen::VectorXd input, Eigen::VectorXd image, double noise);

    IntervalSolver& coarse_;
    Communicator& communicator_;
    Index first_interval_;
    Index intervals_;
    bool tracking_;
    bool symmetric_;
    Index capacity_;
    Index size_ = 0;
    Eigen::MatrixXd basis_;    ///< orthonormal
    Eigen::MatrixXd images_;   ///< under the fine propagator's linear part
    Eigen::MatrixXd defects_;  ///< the images less those under the coarse one
    Eigen::VectorXd errors_;   ///< estimates, of each image
    States last_inputs_;
    States last_outputs_;
};

}  // namespace paraopt
