#pragma once

// Dense products and solves on the solver's threads. The pieces do not depend on the threads, so neither do the
// results.

#include <Eigen/Core>
#include <memory>

namespace paraopt {

[[nodiscard]] Eigen::MatrixXd product(const Eigen::Ref<const Eigen::MatrixXd>& a,
                                      const Eigen::Ref<const Eigen::MatrixXd>& b);

/// Eigen's LU with partial pivoting, compiled once.
class DenseLu {
  public:
    explicit DenseLu(const Eigen::MatrixXd& matrix);

    /// Not finite if the matrix is singular.
    [[nodiscard]] Eigen::MatrixXd solve(const Eigen::Ref<const Eigen::MatrixXd>& right) const;

  private:
    struct Factors;
    std::shared_ptr<const Factors> factors_;
};

}  // namespace paraopt
