#pragma once

#include "solver/algebra/ldu.hpp"
#include "solver/propagation/spatial_operator.hpp"

namespace paraopt {

/// Factors of I − w·g′ at the nodes of one interval. They only precondition, so a node takes any that is close: its own
/// from the last Newton step, or that of the node before. A mildly non-linear interval then has one factor in all.
class StepFactors {
  public:
    /// `usual` has the order and the pattern that serve unless a Jacobian has other entries. It must outlive this.
    explicit StepFactors(const SpatialOperator& usual) : space_(std::shared_ptr<void>(), &usual) {}

    /// A factor is close if no entry of w·g′ differs by more than `slack`. An empty Jacobian gets none.
    void update(const std::vector<SparseMatrix>& jacobians, double weight, double slack);
    void solve(Index node, Operand operand, Eigen::Ref<Eigen::VectorXd> x) const;

  private:
    struct Factor {
        SparseMatrix scaled;  ///< w·g′
        std::shared_ptr<const SpatialOperator> space;
        LduFactor<double> ldu;
    };
    [[nodiscard]] std::shared_ptr<const Factor> factorised(const SparseMatrix& jacobian, double weight);

    std::shared_ptr<const SpatialOperator> space_;
    std::vector<std::shared_ptr<const Factor>> factors_;
};

}  // namespace paraopt
