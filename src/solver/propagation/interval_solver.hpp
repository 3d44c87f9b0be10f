#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "paraopt/solver/settings.hpp"
#include "solver/problem/optimality_system.hpp"
#include "support/chosen.hpp"

namespace paraopt {

struct Propagation {
    Index first_interval = 0;  ///< of the first column, from 0
    Terms terms = Terms::affine;
    Part wanted = Part::both;  ///< the other output may be left undefined
    double tolerance = 0;      ///< the error that an iterative solve may leave in each column; 0 for rounding
    std::vector<States>* inner_nodes = nullptr;  ///< if given, receives (y, λ̂) at the nodes between the steps
    /// If given, receives ∫ (γ̂·‖Bᵀλ̂‖² + γ̂_Q·‖C·y − y_d‖²)/ΔT over all columns, unless the propagator cannot tell.
    std::optional<double>* running_cost = nullptr;
    /// If given, and if there are bounds, receives the number of control values that lie on one, over all columns.
    double* values_at_bound = nullptr;
    /// For a linear problem with bounds: the affine terms too keep the controls on the bounds that they are held on.
    bool keeps_active_set = false;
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

/// How far a continuation has come towards the true problem, at which both are 1.
struct Strength {
    double of_g = 1;         ///< it multiplies a non-linear g
    double of_controls = 1;  ///< it divides γ, in a problem with bounds

    [[nodiscard]] bool is_full() const { return of_g == 1 && of_controls == 1; }
};

/// What to do where a Jacobian is wanted on an interval that has no solution.
enum class Unsolved { fail, use_inputs };

/// The propagators P and Q, on many intervals at once. Given y at the start of an interval and λ̂ at its end, P is y at
/// the end and Q is λ̂ at the start. Their linear parts are
///
///     P = Φ_P·y − Ψ_P·λ̂,      Q = Ψ_Q·y + Φ_Q·λ̂
class IntervalSolver {
  public:
    virtual ~IntervalSolver() = default;

    /// Each column of `ends` holds y above λ̂, and becomes P above Q. One that cannot be solved becomes NaN.
    virtual void propagate(States& ends, const Propagation& task) = 0;

    /// Drops what earlier runs have left behind, such as guesses. The factors stay.
    virtual void forget_runs() {}
    /// Takes the system's y_d and f again, after they have changed.
    virtual void load_trajectories() {}

    /// If not, the linear terms are the Jacobian at the inputs last given to `linearise`.
    [[nodiscard]] virtual bool is_affine() const { return true; }
    virtual void linearise(const States& /*ends*/, Index /*first_interval*/, Unsolved /*unsolved*/) {}

    /// A non-linear interval can have several solutions, so each solve starts from the last one. These are the values
    /// at its nodes, for each interval. An interval that has none starts from its inputs alone.
    using Nodes = std::vector<Eigen::VectorXd>;
    [[nodiscard]] virtual Nodes nodes() const { return {}; }
    /// Goes back to earlier nodes, and to the failure that was known then.
    void restore(const Nodes& nodes, std::optional<IntervalFailure> failure = {}) {
        set_nodes(nodes);
        failure_ = std::move(failure);
    }
    /// Returns a function that brings back all that one solve hands to the next, as it is now. Call it once.
    [[nodiscard]] virtual std::function<void()> bookmark() {
        return [this, kept = nodes(), failure = failure_] { restore(kept, failure); };
    }
    /// Takes the nodes from a trajectory of y above λ̂.
    virtual void start_from(const Trajectory& /*trajectory*/, Index /*first_interval*/, Index /*count*/) {}
    /// Whether g′ passes a test at every stage of the nodes. Threads call the test side by side.
    [[nodiscard]] virtual bool holds_for_all_jacobians(const std::function<bool(const SparseMatrix&)>& /*test*/) const {
        return false;
    }
    virtual void set_strength(Strength /*strength*/) {}

    /// Whether a tolerance makes it cheaper.
    [[nodiscard]] virtual bool is_iterative() const { return false; }

    /// The earliest interval that could not be solved, though its inputs were finite.
    [[nodiscard]] const std::optional<IntervalFailure>& failure() const { return failure_; }
    void forget_failure() { failure_.reset(); }

  protected:
    virtual void set_nodes(const Nodes& /*nodes*/) {}

    /// Threads may call this side by side.
    void note_failure(Index interval, std::string cause) {
        const std::lock_guard lock(noting_);
        if (!failure_ || interval < failure_->interval) failure_ = {interval, std::move(cause)};
    }

  private:
    std::mutex noting_;
    std::optional<IntervalFailure> failure_;
};

/// How a propagator solves one interval.
enum class IntervalMethod {
    users_callables,      ///< black_box_solver.cpp
    newton,               ///< newton/
    dense_exponential,    ///< dense/exact_solver.cpp
    dense_steps,          ///< dense/dense_steps.cpp; it has only the linear terms
    one_way_sweeps,       ///< stepping/one_way_steps.cpp
    conjugate_gradients,  ///< stepping/conjugate_gradient_steps.cpp
    reduced,              ///< stepping/reduced_steps.cpp
};

/// How the controls that lie on no bound are found. The files are in bounded/.
enum class BoundedMethod { one_way_sweeps, dense, conjugate_gradients };

struct IntervalPlan {
    Chosen<IntervalMethod> method;
    /// Whether one factorisation of all steps is small enough to take over where an iterative method fails.
    bool has_fallback = false;
    /// For a linear problem with bounds: how an interval is solved in which a control lies on one.
    std::optional<BoundedMethod> bounded = {};
    /// For `dense_steps`: how the one step is solved from which its matrix is made.
    std::optional<IntervalMethod> of_one_step = {};
};

/// Any but a BoundedSolver. The system must outlive it.
[[nodiscard]] std::unique_ptr<IntervalSolver> make_interval_solver(const OptimalitySystem& system,
                                                                   const IntervalPlan& plan,
                                                                   const std::variant<Propagator, BlackBox>& choice);

// The kinds that it chooses from, beside SteppingSolver and NonlinearSolver.
[[nodiscard]] std::unique_ptr<IntervalSolver> make_exact_solver(const OptimalitySystem& system);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_dense_steps(const OptimalitySystem& system,
                                                               const Propagator& propagator, const IntervalPlan& plan);
[[nodiscard]] std::unique_ptr<IntervalSolver> make_black_box_solver(const BlackBox& box, Index size);

/// The linear part of an affine propagator, which takes y above λ̂ to P above Q, from its action on the unit vectors.
[[nodiscard]] States dense_matrix_of(IntervalSolver& solver, Index size);

}  // namespace paraopt
