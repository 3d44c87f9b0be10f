#pragma once

// The convergence factor of a linear system whose modes do not decouple: one with a B, a C, or a K that is not normal.
// It is the spectral radius of R = (Ã − A)·Ã⁻¹, by which an outer iteration multiplies the residual.

#include "paraopt/propagator/propagator.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt {

/// The way in which ρ is found.
enum class RateRoute {
    dense,      ///< an interval's propagators are assembled, and Ã is factorised; right to 1e-6
    iterative,  ///< each product with R is an outer iteration of the solver; right to 1e-3
};

/// The time grid and the fine propagator of a CoupledSystem, and the limits of its work.
struct RateOptions {
    std::int64_t intervals = 10;
    Propagator fine = exact();
    std::optional<RateRoute> route = {};  ///< dense if `is_small_system`
    std::int64_t max_applications = 0;    ///< the most products with R; 0 gives 1,000 if dense, or else 600
    int threads = 0;                      ///< the most to use, or 0 for all; small work takes one
    /// Gets the applications so far, the estimate of ρ, and its error.
    std::function<void(std::int64_t, double, double)> on_progress = {};
    SpaceSolver space_solver = SpaceSolver::automatic;  ///< on the iterative route
};

/// A convergence factor, with what is known of its error.
struct SystemRate {
    std::optional<double> rho;  ///< empty if the estimate has not settled
    double estimate = 0;        ///< infinite if a propagator overflows
    double error = 0;           ///< an estimate of the absolute error
    /// The route whose accuracy was reached. So a dense one that settles to only three digits counts as iterative.
    RateRoute route = RateRoute::dense;
    std::int64_t applications = 0;
};

/// Past this, one product with R takes seconds, and a rate can take hours.
inline constexpr std::int64_t most_rate_intervals = 100'000;

/// Whether assembling a system of so many components takes no more than seconds.
[[nodiscard]] bool is_small_system(Eigen::Index size, std::int64_t intervals);

/// One system with its fine propagator, for any number of coarse ones. Of the problem, only the objective, the
/// matrices, the weights, γ and the horizon matter.
class CoupledSystem {
  public:
    /// Throws for more than `most_rate_intervals`, unless `max_applications` is set.
    CoupledSystem(Problem problem, RateOptions options);

    /// Throws if a step is singular. If ρ is clearly above `enough`, it may be left unsettled.
    [[nodiscard]] SystemRate rate(const Propagator& coarse, double enough = HUGE_VAL) const;
    [[nodiscard]] const RateOptions& options() const { return options_; }

  private:
    Problem problem_;  ///< in balanced units
    RateOptions options_;
    Eigen::MatrixXd fine_map_;  ///< on the dense route
};

/// The factor by which plain ParaOpt converges near a solution of a problem that is non-linear or has bounds: the
/// spectral radius of R, with A and Ã taken there, on the iterative route. `run` gives the propagators and how to solve
/// with Ã. The solution must cover [0, T], and should have every fine step. Throws if it is none.
[[nodiscard]] SystemRate rate_at_solution(const Problem& problem, const SolverSettings& run, Solution solution,
                                          std::optional<std::int64_t> max_applications = {});

/// The same with flat options, and with 0 for the usual number of applications.
[[nodiscard]] SystemRate local_rate(const Problem& problem, const SolveOptions& run, Solution solution,
                                    std::int64_t max_applications = 0);

}  // namespace paraopt
