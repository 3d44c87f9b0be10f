#pragma once

#include "paraopt/solver/problem.hpp"
#include "solver/algebra/colouring.hpp"

namespace paraopt {

/// Up to so many components, a model counts as a system of ordinary differential equations, and not as a field. Dense
/// algebra is cheap then, and each component may have a scale of its own.
inline constexpr Eigen::Index few_components = 12;

/// States, with a column for each of the times.
struct TimedStates {
    Eigen::VectorXd t;
    Eigen::MatrixXd y;

    [[nodiscard]] static TimedStates one(double time, const Eigen::VectorXd& state) {
        return {Eigen::VectorXd::Constant(1, time), state};
    }
};

[[nodiscard]] bool has_jacobian(const Dynamics& dynamics);

/// The g of a non-linear problem and its Jacobian, whatever form the user gave them in. It takes many states at once,
/// and throws if the user's functions return another size. A value that is not finite is passed on.
class Model {
  public:
    /// The problem must have dynamics, and must outlive the model.
    explicit Model(const Problem& problem);

    [[nodiscard]] Eigen::MatrixXd g(const TimedStates& states) const;
    /// Each is compressed.
    [[nodiscard]] std::vector<SparseMatrix> jacobians(const TimedStates& states) const;
    [[nodiscard]] SparseMatrix jacobian(double t, const Eigen::VectorXd& y) const;
    /// At t = 0, and at `linearise_at` or else y_init.
    [[nodiscard]] SparseMatrix reference_jacobian() const;

    [[nodiscard]] const Dynamics& dynamics() const { return dynamics_; }
    [[nodiscard]] Eigen::Index size() const { return problem_.size(); }
    [[nodiscard]] bool takes_differences() const { return !has_jacobian(dynamics_); }
    /// A positive size for each component near y, to which the step of a difference is proportional.
    [[nodiscard]] Eigen::VectorXd scales_at(const Eigen::Ref<const Eigen::VectorXd>& y) const;

  private:
    [[nodiscard]] std::vector<SparseMatrix> differences(const TimedStates& states) const;

    const Problem& problem_;
    const Dynamics& dynamics_;
    double goal_size_;
    SparseMatrix pattern_;  ///< of the differences
    ColumnGroups groups_;
};

}  // namespace paraopt
