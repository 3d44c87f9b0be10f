#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "paraopt/solver/solve.hpp"
#include "solver/optimality_system.hpp"

namespace paraopt {

struct Propagation {
    Index first_interval = 0;  ///< of the first column, from 0
    Terms terms = Terms::affine;
    Part wanted = Part::both;  ///< the other output may be left undefined
    double tolerance = 0;      ///< the error that an iterative solve may leave in each column; 0 for rounding
    std::vector<States>* inner_nodes = nullptr;  ///< if given, receives (y, λ̂) at the nodes between the steps
    /// If given, receives ∫ (γ̂·‖Bᵀλ̂‖² + γ̂_Q·‖C·y − y_d‖²)/ΔT over all columns, unless the propagator cannot tell.
    std::optional<double>* running_cost = nullptr;
};

/// A propagator's linear part as sparse equations: `equations`·w = `input`·(y, λ̂)_in, and (y, λ̂)_out = `output`·w.
struct ExplicitForm {
    SparseMatrix equations;
    SparseMatrix input;
    SparseMatrix output;
};

struct IntervalFailure {
    Index interval;
    std::string cause;
};

/// The propagators P and Q, on many intervals at once. Given y at the start of an interval and λ̂ at its end, P is y at
/// the end and Q is λ̂ at the start. Their linear parts are
///
///     P = Φ_P·y − Ψ_P·λ̂,      Q = Ψ_Q·y + Φ_Q·λ̂
class IntervalSolver {
  public:
    virtual ~IntervalSolver() = default;

    /// Each column of `ends` holds y above λ̂, and becomes P above Q. One that cannot be solved becomes NaN.
    virtual void propagate(States& ends, const Propagation& task) = 0;

    /// If not, the linear terms are the Jacobian at the inputs last given to `linearise`.
    [[nodiscard]] virtual bool is_affine() const { return true; }
    virtual void linearise(const States& /*ends*/, Index /*first_interval*/) {}

    /// Whether a tolerance makes it cheaper.
    [[nodiscard]] virtual bool is_iterative() const { return false; }

    /// The earliest interval that could not be solved, though its inputs were finite.
    [[nodiscard]] const std::optional<IntervalFailure>& failure() const { return failure_; }
    void forget_failure() { failure_.reset(); }

  protected:
    /// Threads may call this side by side.
    void note_failure(Index interval, std::string cause) {
        const std::lock_guard lock(noting_);
        if (!failure_ || interval < failure_->interval) failure_ = {interval, std::move(cause)};
    }

  private:
    std::mutex noting_;
    std::optional<IntervalFailure> failure_;
};

struct IntervalPlan;

[[nodiscard]] std::unique_ptr<IntervalSolver> make_stepping_solver(const OptimalitySystem& system,
                                                                   const Propagator& propagator,
                                                                   const IntervalPlan& plan);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_exact_solver(const OptimalitySystem& system);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_black_box_solver(const BlackBox& box, Index size);

}  // namespace paraopt
