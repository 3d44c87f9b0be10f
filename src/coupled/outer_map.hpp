#pragma once

#include <memory>

#include "paraopt/coupled/rate.hpp"
#include "solver/algebra/block.hpp"

namespace paraopt {

/// R = (Ã − A)·Ã⁻¹, on vectors with y above λ̂ and a column for each interface.
class OuterMap {
  public:
    virtual ~OuterMap() = default;

    /// x becomes R·x. Returns the relative error with which it solved for Ã⁻¹·x.
    virtual double apply(States& x) = 0;
};

/// The linear part of an interval's propagator, which takes y above λ̂ to P above Q.
[[nodiscard]] Eigen::MatrixXd interval_matrix(const Problem& problem, std::int64_t intervals,
                                              const Propagator& propagator);

[[nodiscard]] std::unique_ptr<OuterMap> make_assembled_map(const Problem& problem, std::int64_t intervals,
                                                           const Eigen::MatrixXd& fine, const Propagator& coarse);
/// A non-linear problem is linearised at the solution.
[[nodiscard]] std::unique_ptr<OuterMap> make_matrix_free_map(const Problem& problem, SolverSettings settings,
                                                             const std::optional<Solution>& solution = {});

}  // namespace paraopt
