#include "solver/nonlinear/safeguards.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "solver/convergence.hpp"
#include "solver/nonlinear/newton_krylov.hpp"
#include "solver/nonlinear/nonlinear_solver.hpp"

namespace paraopt {
namespace {

/// When a shortened step is good enough: it must lower the residual by `decrease` times its length.
struct Damping {
    int most_halvings;
    double decrease;
};

/// How long Newton's method goes on.
struct Patience {
    Damping damping;
    int most_steps;
};

constexpr Damping for_paraopt = {2, 0.2};
constexpr Patience patient = {{7, 0.05}, 25};
constexpr Patience hasty = {{1, 0.2}, 6};

class SafeguardedIteration {
  public:
    SafeguardedIteration(SolverParts& parts, Iterate& iterate, SolveResult& result)
        : parts_(parts),
          iterate_(iterate),
          result_(result),
          fine_(dynamic_cast<NonlinearSolver&>(*parts.fine)),
          coarse_(dynamic_cast<NonlinearSolver*>(parts.coarse.get())) {
        if (coarse_ != nullptr) coarse_->is_lenient = true;
    }

    void run(IterationRecord first) {
        residual_ = first.residual;
        const bool is_cold = parts_.options.initial != Initial::random && !parts_.options.warm_start;
        if (is_cold && coarse_ != nullptr && !is_solved() && parts_.options.max_iterations > 0)
            start_from_coarse_solution(first);
        record(first);
        if (!parts_.plan.nonlinear.value().starts_by_newton) take_paraopt_steps();
        if (!take_newton_steps(result_.tol, patient) && !is_at_rounding() && has_iterations_left())
            continue_from_linear();
        if (!is_solved() && !is_at_rounding() && has_iterations_left()) start_from_single_steps();
        result_.status = is_solved()                 ? status_at_tolerance(result_, size())
                         : !std::isfinite(residual_) ? SolveStatus::non_finite
                         : has_iterations_left()     ? SolveStatus::stagnated
                                                     : SolveStatus::iteration_limit;
    }

  private:
    /// All that is needed to come back to an iterate.
    struct Checkpoint {
        States x;
        NonlinearSolver::Nodes nodes;
        double residual;
    };

    [[nodiscard]] double size() const { return global_norm(parts_.communicator, iterate_.x); }
    [[nodiscard]] bool is_solved() const {
        return fine_.strength == 1 && meets_tolerance(residual_, result_, parts_.options);
    }
    [[nodiscard]] bool has_iterations_left(std::int64_t spare = 0) const {
        return result_.iterations() + spare < parts_.options.max_iterations;
    }
    [[nodiscard]] bool is_at_rounding() const {
        constexpr double rounding = 1e-11;
        return residual_ < rounding * size();
    }

    void record(IterationRecord iteration) {
        iteration.iteration = std::ssize(result_.history);
        iteration.residual = residual_;
        iteration.strength = fine_.strength;
        result_.history.push_back(iteration);
        if (parts_.options.on_iteration) parts_.options.on_iteration(iteration);
    }

    [[nodiscard]] Checkpoint checkpoint(const NonlinearSolver& solver) const {
        return {iterate_.x, solver.nodes(), residual_};
    }

    void go_back(NonlinearSolver& solver, const Checkpoint& to) {
        iterate_.x = to.x;
        solver.restore(to.nodes);
        residual_ = iterate_.measure(solver, std::isfinite(to.residual) ? to.residual : HUGE_VAL);
    }

    /// Moves x along `change`, and returns the share that it took. If none will do, x stays and that is 0.
    double move(NonlinearSolver& solver, const States& change, Damping damping) {
        const Checkpoint from = checkpoint(solver);
        const bool is_finite = std::isfinite(global_norm(parts_.communicator, change));
        for (int halvings = 0; is_finite && halvings <= damping.most_halvings; ++halvings) {
            const double length = std::ldexp(1.0, -halvings);
            if (halvings > 0) solver.restore(from.nodes);
            iterate_.x = from.x + length * change;
            residual_ = iterate_.measure(solver, from.residual);
            if (residual_ <= (1 - damping.decrease * length) * from.residual) return length;
        }
        go_back(solver, from);
        return 0;
    }

    IterationRecord paraopt_step() {
        IterationRecord iteration = {.is_refreshed = iterate_.update_coarse()};
        States change = States::Zero(iterate_.x.rows(), iterate_.x.cols());
        const GmresOutcome outcome = iterate_.subtract_coarse_solve(iterate_.f, change);
        result_.gmres_hit_limit = result_.gmres_hit_limit || outcome.hit_limit;
        iteration.gmres_iterations = outcome.iterations;
        iteration.damping = move(fine_, change, for_paraopt);
        return iteration;
    }

    /// y_init at all times, and no adjoint.
    void set_resting_guess() {
        iterate_.x.setZero();
        iterate_.x.topRows(parts_.system.size).colwise() = parts_.system.problem.y_init;
    }

    /// For the coarse propagator's own residual, ParaOpt's step is Newton's. The solution need not be accurate, as the
    /// fine one lies elsewhere. It is only a guess, so the attempt ends where GMRES finds Ã hard.
    bool solve_coarse_problem(IterationRecord& first) {
        constexpr double reduction = 1e-2;
        constexpr Patience patience = {{3, 0.05}, 12};
        constexpr std::int64_t most_gmres_iterations = 100;
        coarse_->restore({});
        iterate_.forget_average();
        residual_ = iterate_.measure(*coarse_, HUGE_VAL);
        const double goal = reduction * residual_;
        for (int step = 0; step < patience.most_steps && residual_ > goal; ++step) {
            first.is_refreshed = iterate_.update_coarse() || first.is_refreshed;
            States change = States::Zero(iterate_.x.rows(), iterate_.x.cols());
            const GmresOutcome outcome =
                iterate_.subtract_coarse_solve(iterate_.f, change, {.most_iterations = most_gmres_iterations});
            first.gmres_iterations += outcome.iterations;
            if (outcome.hit_limit || move(*coarse_, change, patience.damping) == 0) break;
        }
        return residual_ <= goal;
    }

    /// It sets out from rest, and failing that from zero. The zero guess stays if it is better.
    void start_from_coarse_solution(IterationRecord& first) {
        const Checkpoint zero = checkpoint(fine_);
        set_resting_guess();
        bool has_solution = solve_coarse_problem(first);
        if (!has_solution) {
            iterate_.x = zero.x;
            has_solution = solve_coarse_problem(first);
        }
        if (!has_solution) coarse_->restore({});
        coarse_->forget_failure();
        iterate_.forget_average();
        fine_.restore({});
        if (has_solution) residual_ = iterate_.measure(HUGE_VAL);
        const bool is_better = has_solution && std::isfinite(residual_) && !(zero.residual < residual_);
        if (is_better) first.step = StepKind::coarse_solution;
        if (!is_better) go_back(fine_, zero);
    }

    void take_paraopt_steps() {
        while (std::isfinite(residual_) && !is_solved() && has_iterations_left()) {
            const IterationRecord iteration = paraopt_step();
            record(iteration);
            if (iteration.damping < 1 && result_.history.rbegin()[1].damping < 1) return;
            if (iteration.damping == 0) return;
        }
    }

    /// Returns whether the residual reached the goal.
    bool take_newton_steps(double goal, Patience patience) {
        const auto is_done = [&] { return is_solved() || residual_ < goal; };
        for (int count = 0;
             count < patience.most_steps && std::isfinite(residual_) && !is_done() && has_iterations_left(); ++count) {
            NewtonStep step = newton_krylov_step(parts_, iterate_, residual_, goal);
            step.record.damping = move(fine_, step.change, patience.damping);
            record(step.record);
            if (step.record.damping == 0) break;
        }
        return is_done();
    }

    /// Sets out from a checkpoint at another strength.
    void restart(const Checkpoint& from, double strength) {
        fine_.strength = strength;
        if (coarse_ != nullptr) coarse_->strength = strength;
        go_back(fine_, {from.x, from.nodes, HUGE_VAL});
        record({.step = StepKind::restart});
    }

    bool solve_at(const Checkpoint& from, double strength, Patience patience) {
        constexpr double accuracy_on_the_way = 1e-4;
        restart(from, strength);
        return take_newton_steps(strength < 1 ? std::max(accuracy_on_the_way * size(), result_.tol) : result_.tol,
                                 patience) ||
               is_at_rounding();
    }

    void continue_from_linear() {
        constexpr double first_stride = 0.125;
        constexpr double shortest_stride = 1.0 / 256;
        constexpr std::int64_t quick_stage = 4;  // iterations, after which the stride may grow
        const Checkpoint stuck = checkpoint(fine_);
        set_resting_guess();
        iterate_.forget_average();
        bool is_on_path = solve_at({iterate_.x}, 0, patient);
        Checkpoint reached = checkpoint(fine_);
        for (double strength = 0, stride = first_stride; is_on_path && has_iterations_left(patient.most_steps);) {
            const double next = std::min(strength + stride, 1.0);
            const std::int64_t before = result_.iterations();
            if (solve_at(reached, next, hasty)) {
                if (next == 1) return;
                reached = checkpoint(fine_);
                strength = next;
                if (result_.iterations() - before <= quick_stage) stride *= 2;
            } else {
                stride = (next - strength) / 4;
                is_on_path = stride >= shortest_stride;
            }
        }
        // The verdict must rest on a residual of the true problem.
        if (!has_iterations_left()) result_.history.pop_back();
        restart(stuck, 1);
    }

    /// A long interval can lose its solution where the whole problem does not. With each fine step as an interval, the
    /// discrete problem is the same, and has no such trouble.
    void start_from_single_steps() {
        constexpr double most_values = 2e6;
        const auto& fine = std::get<Propagator>(parts_.options.fine);
        SolveOptions split = parts_.options;
        split.intervals *= fine.steps;
        if (fine.steps == 1 || static_cast<double>(split.intervals * parts_.system.size) > most_values) return;
        split.fine = split.coarse = fine.with_steps(1);
        split.coarse_jacobian = CoarseJacobian::automatic;
        split.initial = Initial::zero;
        split.warm_start.reset();
        split.on_iteration = {};
        split.on_plan = {};
        const SolveResult found = solve(parts_.system.problem, split);
        if (!found.converged()) return;
        fine_.forget_failure();
        iterate_.start_from(whole_solution(found.solution, parts_.communicator));
        iterate_.forget_average();
        residual_ = iterate_.measure(result_.tol);
        record({.gmres_iterations = found.gmres_iterations(), .step = StepKind::single_steps});
        take_newton_steps(result_.tol, patient);
    }

    SolverParts& parts_;
    Iterate& iterate_;
    SolveResult& result_;
    NonlinearSolver& fine_;
    NonlinearSolver* coarse_;  ///< null if it is linear
    double residual_ = 0;
};

}  // namespace

void iterate_with_safeguards(SolverParts& parts, Iterate& iterate, const IterationRecord& first, SolveResult& result) {
    SafeguardedIteration(parts, iterate, result).run(first);
}

}  // namespace paraopt
