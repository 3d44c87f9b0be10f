#pragma once

#include <map>

#include "solver/propagation/newton/stage_equations.hpp"
#include "solver/propagation/newton/step_factor.hpp"

namespace paraopt {

/// Preconditions the Jacobian of the StageEquations: one sweep back for λ̂, and one forward for y. That leaves out the
/// way that y drives λ̂, and takes the `triangle` of the StepValues for their weights.
///
/// Each value is then one solve with M − w·g′ or its transpose. A solve takes any factor that is close: its own from
/// the last Newton step, or that of the step before. A mildly non-linear interval so has one factor for each weight.
class StepSweeps {
  public:
    using Point = StageEquations::Point;

    explicit StepSweeps(const StageEquations& equations);

    /// Makes the factors those of this point. One is close if no entry of w·g′ differs by more than `slack` times M.
    void update(const Point& point, double slack);
    [[nodiscard]] Eigen::VectorXd solve(const Point& point, Eigen::VectorXd right) const;

  private:
    /// A matrix M − w·g′, by the diagonal entry of the triangle and the number of the point's Jacobian.
    using Shift = std::pair<double, Index>;

    /// Empty if the value is explicit.
    [[nodiscard]] std::optional<Shift> shift_of(Part part, Index step, Index value) const;
    /// Solves for one value in place. Those before it in the sweep have been solved for.
    void solve_value(const Point& point, Part part, Index step, Index value, Eigen::VectorXd& x) const;

    const StageEquations& equations_;
    const OptimalitySystem& system_;
    const IntervalLayout& layout_;
    StepFactoriser factoriser_;
    std::map<Shift, std::shared_ptr<const StepFactor>> factors_;
    std::shared_ptr<const StepFactor> of_mass_;  ///< for the explicit values, if there are any and there is an M
};

}  // namespace paraopt
