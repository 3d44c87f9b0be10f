#pragma once

#include <memory>
#include <optional>

#include "paraopt/solver/solve.hpp"
#include "solver/algebra/block.hpp"
#include "support/sparse.hpp"

namespace paraopt {

/// The time grid, and the coupling that the scaled equations y' = −Ky − c·λ̂, −λ̂' = −Kᵀλ̂ + c_Q·(y − y_d) have on it.
struct TimeGrid {
    double interval_length;
    double gamma_hat;
    bool tracking;

    TimeGrid(const Problem& problem, std::int64_t intervals)
        : interval_length(problem.horizon / static_cast<double>(intervals)),
          gamma_hat(scaled_gamma(problem.objective, problem.gamma, interval_length)),
          tracking(problem.objective == Objective::tracking) {}
};

/// Which halves of (y, λ̂) are meant.
enum class Part { state, adjoint, both };

struct Propagation {
    Index first_interval = 0;  ///< of the first column, from 0
    bool linear = false;       ///< apply only the linear part, or the Jacobian
    Part wanted = Part::both;  ///< the other output may be left undefined
    double tolerance = 0;      ///< the error that an iterative solve may leave in each column; 0 for rounding
    std::vector<States>* inner_nodes = nullptr;  ///< if given, receives (y, λ̂) at the nodes between the steps
};

/// A propagator's linear part as sparse equations: `equations`·w = `input`·(y, λ̂)_in, and (y, λ̂)_out = `output`·w.
struct ExplicitForm {
    SparseMatrix equations;
    SparseMatrix input;
    SparseMatrix output;
};

/// The propagators P and Q, on many intervals at once.
class IntervalSolver {
  public:
    virtual ~IntervalSolver() = default;

    /// Each column of `ends` holds y at an interval's start above λ̂ at its end, and becomes y at its end above λ̂ at its
    /// start. A column that cannot be solved becomes NaN.
    virtual void propagate(States& ends, const Propagation& task) = 0;

    /// If not, `linear` propagation applies the Jacobian at the inputs last given to `linearise`.
    [[nodiscard]] virtual bool is_affine() const { return true; }
    virtual void linearise(const States& /*ends*/, Index /*first_interval*/) {}

    /// Whether a tolerance makes it cheaper.
    [[nodiscard]] virtual bool is_iterative() const { return false; }
    /// The unknowns of the explicit form for each component of y; 0 if there is no sparse one.
    [[nodiscard]] virtual double explicit_width() const { return 0; }
    [[nodiscard]] virtual ExplicitForm explicit_form() const { return {}; }
};

class SpatialOperator;

[[nodiscard]] std::unique_ptr<IntervalSolver> make_stepping_solver(const SpatialOperator& space,
                                                                   const Trajectory& y_desired, const TimeGrid& grid,
                                                                   const Propagator& propagator);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_exact_solver(const SparseMatrix& k, const SparseMatrix& mass,
                                                                const Trajectory& y_desired, const TimeGrid& grid);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_nonlinear_solver(const Problem& problem, const TimeGrid& grid,
                                                                    const Propagator& propagator);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_black_box_solver(const BlackBox& box, Index size);

}  // namespace paraopt
