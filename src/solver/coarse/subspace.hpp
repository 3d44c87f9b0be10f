#pragma once

#include "solver/coarse/coarse_correction.hpp"

namespace paraopt {

/// The coarse propagator, made to act as the fine one on the span of the inputs that the fine one has seen.
/// With U an orthonormal basis of those inputs, and F and G the linear parts of the fine and the coarse propagator, it
/// is
///
///     G + (F·U − G·U)·Uᵀ
///
/// Every rank keeps the whole basis.
class EnhancedCoarse final : public IntervalSolver {
  public:
    /// Both propagators must be affine.
    EnhancedCoarse(const CoarseSystem& coarse, IntervalSolver& fine, const SubspacePlan& plan);

    /// Takes in one fine propagation of this rank's intervals, at no further fine cost.
    void learn(const States& inputs, const States& outputs);

    void propagate(States& ends, const Propagation& task) override;

  private:
    /// The image of a faint new direction is mostly rounding, and would make the coarse propagator worse.
    static constexpr double allowed_error = 1e-4;

    /// A vector that came in faint has a poor image, whose error passes to every later input that overlaps it. That
    /// can keep all of them out, and freeze the basis where the iteration diverges. This finds such a vector, if the
    /// input would be a better one.
    [[nodiscard]] std::optional<Index> obstacle_to(const Eigen::VectorXd& input, double noise) const;
    void drop(Index column);

    /// Adds an input and its fine image, whose rounding error is about `noise`, unless that would drown what is new.
    void add(Eigen::VectorXd input, Eigen::VectorXd image, double noise);

    /// For a symmetric K, F commutes with this map, so each pair of an input and its image gives a second.
    [[nodiscard]] Eigen::VectorXd mirrored(const Eigen::VectorXd& x) const;

    IntervalSolver& coarse_;
    Communicator& communicator_;
    Index first_interval_;
    Index intervals_;
    bool is_two_way_;
    bool symmetric_;
    bool may_drop_;
    Index capacity_;
    Index count_ = 0;
    Index known_ = 0;          ///< the first vectors, whose defects have been worked out
    Eigen::MatrixXd basis_;    ///< U
    Eigen::MatrixXd images_;   ///< F·U
    Eigen::MatrixXd defects_;  ///< F·U − G·U
    Eigen::VectorXd errors_;   ///< estimates, of each image
    States last_inputs_;
    States last_outputs_;
};

}  // namespace paraopt
