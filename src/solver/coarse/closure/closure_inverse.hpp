#pragma once

#include <functional>

#include "solver/algebra/dense.hpp"
#include "solver/coarse/coarse_plan.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// About the inverse of the gain G of closure_fit.hpp, in one of two forms.
///
/// With few outputs, the closure acts only in their directions U. The small matrix UᵀG·U is then formed
/// and factorised.
///
/// Otherwise it is a product of factors (K̂ + zero)·(K̂ + pole)⁻¹, where K̂ is the symmetric part of K, times ΔT·M⁻¹.
/// Without factors, K itself takes the place of that part.
class ClosureInverse {
  public:
    ClosureInverse(const OptimalitySystem& system, const ClosurePlan& plan);

    /// The dense form needs G once, before its first use.
    void prepare(const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& apply_gain);

    [[nodiscard]] Eigen::VectorXd times(Eigen::VectorXd x) const;

  private:
    struct Shift {
        double gap;  ///< pole − zero
        std::shared_ptr<const ShiftedSystem> system;
    };

    const OptimalitySystem& system_;
    std::vector<Shift> shifts_;
    double scale_ = 1;
    Eigen::MatrixXd directions_;  ///< U, orthonormal
    std::optional<DenseLu> factor_;
};

}  // namespace paraopt
