#pragma once

#include "solver/algebra/ldu.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// A factor of M − w·g′, which is the matrix of one implicit stage. It does not pivot, and so serves as a
/// preconditioner.
struct StepFactor {
    SparseMatrix scaled;  ///< w·g′
    std::shared_ptr<const SpatialOperator> space;
    LduFactor<double> ldu;

    /// In place. The adjoint solves with the transpose.
    void solve(Part part, Eigen::Ref<Eigen::VectorXd> x) const;
    /// Whether no entry of weight·jacobian differs from that of `scaled` by more than `slack`.
    [[nodiscard]] bool is_close(double weight, const SparseMatrix& jacobian, double slack) const;
};

/// Makes such factors. They share the system's order and pattern, unless a Jacobian has other entries.
class StepFactoriser {
  public:
    explicit StepFactoriser(const OptimalitySystem& system)
        : system_(system), space_(std::shared_ptr<void>(), &system.space.value()) {}

    [[nodiscard]] std::shared_ptr<const StepFactor> factorised(const SparseMatrix& jacobian, double weight);

  private:
    const OptimalitySystem& system_;
    std::shared_ptr<const SpatialOperator> space_;
};

}  // namespace paraopt
