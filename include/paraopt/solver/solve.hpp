#pragma once

#include <complex>
#include <variant>

#include "paraopt/propagator/propagator.hpp"
#include "paraopt/solver/communicator.hpp"
#include "paraopt/solver/problem.hpp"

namespace paraopt {

/// A user's own propagators over the interval number `interval`, from 0. Given y at its start and the scaled adjoint λ̂
/// at its end, `p` returns y at its end and `q` returns λ̂ at its start. Both are called from several threads.
/// λ̂ is λ/√γ for tracking and λ for terminal cost. The callables themselves apply B, C and f.
struct BlackBox {
    using Function = std::function<Eigen::VectorXd(std::int64_t interval, const Eigen::VectorXd& y,
                                                   const Eigen::VectorXd& lambda_hat)>;
    Function p;
    Function q;
    /// Both are affine, with a linear part that is the same on every interval. A coarse pair is then preconditioned.
    bool affine = true;
};

enum class Precond { automatic, none, general, triangular };
enum class BlockMethod { automatic, direct, black_box };
/// `projected` solves a small model of the problem first, which often leaves ParaOpt nothing to do. It needs a
/// symmetric K and data of low rank, and is `zero` otherwise.
enum class Initial { zero, random, projected };
/// For a non-linear problem. `nonlinear` is the Jacobian of the coarse propagator at the iterate, and is the automatic
/// choice for `ie` and `ie-fdto`. `linearised` fixes g′ at one state.
enum class CoarseJacobian { automatic, nonlinear, linearised };
enum class Subspace { none, generic, symmetric };

/// `krylov` is flexible GMRES around ParaOpt's iteration. It converges where that alone diverges. For a non-linear
/// problem it is the inner solve of Newton's method on the fine matching conditions.
enum class Acceleration { none, krylov };

/// For a non-linear problem, `automatic` starts from a coarse solution, damps the steps, and turns to Newton–Krylov and
/// then to continuation where it must. With subspace enhancement, it renews poor vectors of the basis, and keeps the
/// iterate of plain ParaOpt where that is better. `none` takes every step as it comes.
enum class Globalise { automatic, none };

/// `automatic` solves a badly scaled system in other units of its states, and gives the solution in yours. The residual
/// and `tol` then refer to the scaled states. A black box is never scaled. Subspace enhancement also weighs λ̂ against
/// y.
enum class Balance { automatic, none };

/// How an iterate was found.
enum class StepKind {
    guess,            ///< the initial one
    coarse_solution,  ///< of the problem with the coarse propagator alone
    paraopt,
    newton_krylov,
    restart,       ///< the run went back to an earlier iterate, or changed the strength of g
    single_steps,  ///< the solution of a run with an interval for each fine step
};

/// One outer iteration. Iteration 0 is the initial guess.
struct IterationRecord {
    std::int64_t iteration = 0;
    double residual = 0;
    std::int64_t gmres_iterations = 0;
    // These are kept for a non-linear problem.
    StepKind step = StepKind::paraopt;
    double damping = 1;             ///< the share of the step that was taken
    double strength = 1;            ///< by which a continuation multiplied g; the residual is that problem's
    std::int64_t krylov_steps = 0;  ///< of a Newton step, each with a coarse solve and a fine sweep
    bool is_refreshed = false;      ///< P(α) was built anew
};

/// `exact` is dense, so it takes at most this many components.
inline constexpr Eigen::Index max_exact_size = 1024;

/// The default of `SolveOptions::tol`. It stands for 1e-6, held within [1e-12, 1e-5]·‖f₀‖, where f₀ is the residual of
/// the zero guess. It is the double next above 1e-6, so that it can be told from a tolerance that you set.
/// With it, and no `rtol`, a run also goes on until its error is below `promised_accuracy`.
inline constexpr double automatic_tol = 1.0000000000000002e-6;

/// At the default tolerance, the controls, the outputs and the cost of a converged run are this close to those of the
/// fine discrete solution, relatively.
inline constexpr double promised_accuracy = 1e-3;
/// An error above this deserves a warning, whatever the tolerance.
inline constexpr double doubtful_accuracy = 1e-2;

/// One choice that the solver made for itself.
struct Decision {
    std::string topic;
    std::string choice;
    std::string reason;
};

/// The solution at consecutive times. With several ranks, each holds its own share.
struct Solution {
    std::vector<double> times;
    Eigen::MatrixXd y;       ///< a column for each time
    Eigen::MatrixXd lambda;  ///< unscaled; `Problem::controls_of` gives u
};

struct SolveOptions {
    std::int64_t intervals = 10;
    std::variant<Propagator, BlackBox> fine = implicit_euler(10);
    std::variant<Propagator, BlackBox> coarse = implicit_euler(1);

    Precond precond = Precond::automatic;            ///< general for tracking, and mostly triangular for terminal cost
    std::optional<std::complex<double>> alpha = {};  ///< −1 for general, 1e-4 for triangular
    BlockMethod block_solver = BlockMethod::automatic;
    CoarseJacobian coarse_jacobian = CoarseJacobian::automatic;
    Subspace subspace = Subspace::none;
    double subspace_megabytes = 256;  ///< the basis stops growing here

    double tol = automatic_tol;  ///< on the matching residual ‖f‖₂, in the variables y and λ̂
    double gmres_tol = 1e-4;     ///< on the preconditioned residual, relative to its first value
    std::int64_t max_iterations = 200;
    std::int64_t max_gmres_iterations = 1000;  ///< in one outer iteration
    Initial initial = Initial::zero;
    std::uint64_t seed = 0;

    bool every_step = false;  ///< keep the solution at each fine step, not only at the interfaces
    int threads = 0;          ///< the most to use, or 0 for all; small work takes one
    Communicator* communicator = nullptr;
    std::function<void(const IterationRecord&)> on_iteration = {};

    /// Stop at ‖f‖ ≤ rtol·‖f₀‖. If `tol` is set too, either test suffices.
    std::optional<double> rtol = {};
    /// Called once, before any factorisation.
    std::function<void(const std::vector<Decision>&)> on_plan = {};
    Acceleration accelerate = Acceleration::none;
    double krylov_megabytes = 1024;  ///< over all ranks; the Krylov method restarts when its basis fills them
    Globalise globalise = Globalise::automatic;
    /// The initial guess, in place of `initial`. It is linear between its times, which must cover [0, T] on every rank.
    std::optional<Solution> warm_start = {};
    Balance balance = Balance::automatic;
};

enum class SolveStatus {
    converged,
    diverged,
    stagnated,
    iteration_limit,
    gmres_limit,
    non_finite,
    inner_failure,  ///< an interval or a linear system could not be solved, so the run says nothing about ParaOpt
};

/// Seconds on this rank. The rest of the total is GMRES's vector work.
struct Timings {
    double setup = 0;
    double fine = 0;
    double coarse = 0;
    double fft = 0;
    double blocks = 0;
    double total = 0;
};

struct SolveResult {
    SolveStatus status = SolveStatus::iteration_limit;
    std::vector<IterationRecord> history;
    bool gmres_hit_limit = false;
    Solution solution;
    double y_final_norm = 0;
    double lambda_initial_norm = 0;
    double lambda_max_norm = 0;                 ///< over the interfaces
    std::optional<std::complex<double>> alpha;  ///< as used; empty with no preconditioner
    Timings timings;
    double tol = 0;                  ///< the threshold on ‖f‖₂ that was used
    double zero_guess_residual = 0;  ///< ‖f₀‖₂
    /// What went wrong in an inner solve, if anything did. A run that converged in spite of it is right.
    std::string inner_failure;
    double control_max_norm = 0;  ///< the largest ‖u‖₂ over the interfaces
    /// The objective's value, by the fine propagator's own quadrature. Empty if that is a black box.
    std::optional<double> cost;
    /// Where and why a non-linear run failed. Its norms are then NaN, and it has no cost.
    std::string failure;
    /// The relative error of the controls, the outputs or the cost against the fine discrete solution, whichever is
    /// largest. For a large problem it may be a bound, far above the error. A run that failed may have none.
    std::optional<double> error_estimate;
    std::vector<Decision> fallbacks;  ///< where the run had to leave its plan, and why

    [[nodiscard]] bool converged() const { return status == SolveStatus::converged; }
    [[nodiscard]] std::int64_t iterations() const { return history.back().iteration; }
    [[nodiscard]] double residual() const { return history.back().residual; }
    [[nodiscard]] std::int64_t gmres_iterations() const;
    /// The geometric mean of the residual's ratios over the later half of the iterations since the last restart.
    [[nodiscard]] std::optional<double> observed_rate() const;
};

/// Runs ParaOpt. A run that fails to converge says so in its status. Bad input throws Error, and so does a singular
/// step matrix or P(α), or ranks that were given different problems.
[[nodiscard]] SolveResult solve(const Problem& problem, const SolveOptions& options = {});

/// All ranks' shares of a solution, joined, on every rank. Each of them must call it.
[[nodiscard]] Solution whole_solution(const Solution& share, Communicator& ranks);

/// Throws if a run on so many components cannot fit in this process's memory. `solve` checks that too, but this can be
/// called before a large problem is built. `factor_entries` is a lower limit on the entries of a sparse factor of K.
void require_memory_for(Eigen::Index size, const SolveOptions& options, double factor_entries = 0);

}  // namespace paraopt
