#pragma once

#include <memory>

#include "paraopt/coupled/rate.hpp"
#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// R = (Ã − A)·Ã⁻¹, on vectors with y above λ̂ and a column for each interface.
class OuterMap {
  public:
    virtual ~OuterMap() = default;

    /// x becomes R·x. Returns the relative error with which it solved for Ã⁻¹·x.
    virtual double apply(States& x) = 0;
};

/// An R that is made from the dense matrices of one interval.
class DenseMap : public OuterMap {
  public:
    /// Ã⁻¹·x.
    [[nodiscard]] virtual Eigen::MatrixXd solved(const Eigen::MatrixXd& x) = 0;
    /// What the intervals get of these unknowns: a column for each, with y at its start above λ̂ at its end.
    [[nodiscard]] virtual Eigen::MatrixXd inputs_of(const Eigen::MatrixXd& z) const = 0;
};

/// How the matrix of several steps is made. Doubling that of one step is faster, but can lose digits.
enum class Assembly { all_steps, doubling };

/// The linear part of an interval's propagator, which takes y above λ̂ to P above Q.
[[nodiscard]] Eigen::MatrixXd interval_matrix(const OptimalitySystem& system, const Propagator& propagator,
                                              Assembly assembly);

/// The problem with no data, and in balanced units. Only its system matters to ρ, which is the same in any units.
[[nodiscard]] Problem balanced_system(Problem problem);

/// A non-linear problem is linearised at the solution.
[[nodiscard]] std::unique_ptr<OuterMap> make_matrix_free_map(const Problem& problem, SolverSettings settings,
                                                             const std::optional<Solution>& solution = {});

}  // namespace paraopt
