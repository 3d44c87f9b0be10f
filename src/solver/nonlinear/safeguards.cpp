#include "solver/nonlinear/safeguards.hpp"

#include "paraopt/detail/format.hpp"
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
    [[nodiscard]] bool has_iterations_left() const { return result_.iterations() < parts_.options.max_iterations; }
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

    /// A damped step x ← x − Ã⁻¹·f, where f is that of `solver`.
    IterationRecord step_by_coarse_jacobian(NonlinearSolver& solver, Damping damping) {
        IterationRecord iteration = {.is_refreshed = iterate_.update_coarse()};
        States change = States::Zero(iterate_.x.rows(), iterate_.x.cols());
        const GmresOutcome outcome = iterate_.subtract_coarse_solve(iterate_.f, change);
        result_.gmres_hit_limit = result_.gmres_hit_limit || outcome.hit_limit;
        iteration.gmres_iterations = outcome.iterations;
        iteration.damping = move(solver, change, damping);
        return iteration;
    }

    /// y_init at all times, and no adjoint.
    void set_resting_guess() {
        iterate_.x.setZero();
        iterate_.x.topRows(parts_.system.size).colwise() = parts_.system.problem.y_init;
    }

    /// For the coarse propagator's own residual, ParaOpt's step is Newton's. Its solution need not be accurate, as the
    /// fine one lies elsewhere. The zero guess stays if it is better.
    void start_from_coarse_solution(IterationRecord& first) {
        constexpr double reduction = 1e-2;
        const Checkpoint zero = checkpoint(fine_);
        set_resting_guess();
        residual_ = iterate_.measure(*coarse_, HUGE_VAL);
        const double goal = reduction * residual_;
        for (int step = 0; step < patient.most_steps && residual_ > goal; ++step) {
            const IterationRecord taken = step_by_coarse_jacobian(*coarse_, patient.damping);
            first.gmres_iterations += taken.gmres_iterations;
            first.is_refreshed = first.is_refreshed || taken.is_refreshed;
            if (taken.damping == 0) break;
        }
        coarse_->forget_failure();
        iterate_.forget_average();
        fine_.restore({});
        residual_ = iterate_.measure(HUGE_VAL);
        const bool is_better = std::isfinite(residual_) && !(zero.residual < residual_);
        if (is_better) first.step = StepKind::coarse_solution;
        if (!is_better) go_back(fine_, zero);
    }

    void take_paraopt_steps() {
        while (std::isfinite(residual_) && !is_solved() && has_iterations_left()) {
            const IterationRecord iteration = step_by_coarse_jacobian(fine_, for_paraopt);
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
        constexpr double shortest_stride = 1.0 / 1024;
        constexpr std::int64_t quick_stage = 4;  // iterations, after which the stride may grow
        const Checkpoint stuck = checkpoint(fine_);
        set_resting_guess();
        iterate_.forget_average();
        bool is_on_path = solve_at({iterate_.x}, 0, patient);
        Checkpoint reached = checkpoint(fine_);
        for (double strength = 0, stride = first_stride; is_on_path && has_iterations_left();) {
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
        restart(stuck, 1);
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

void describe_failure(SolverParts& parts, const States& f, SolveResult& result) {
    result.y_final_norm = result.lambda_initial_norm = result.lambda_max_norm = result.control_max_norm = std::nan("");
    result.cost.reset();
    result.failure = result.inner_failure;
    if (!result.failure.empty()) return;
    std::vector<double> gaps(static_cast<std::size_t>(parts.system.interfaces));
    for (Index j = 0; j < f.cols(); ++j)
        gaps[parts.matching.first() + j] = f.col(j).allFinite() ? f.col(j).norm() : HUGE_VAL;
    parts.communicator.sum(gaps);
    const auto widest = std::ranges::max_element(gaps);
    result.failure = formatted("the widest gap is {:.3g}, at the end of interval {} of {}", *widest,
                               widest - gaps.begin() + 1, parts.system.intervals);
    double reached = -1;  // the greatest strength from which a continuation went on
    for (std::size_t i = 1; i < result.history.size(); ++i) {
        const double strength = result.history[i - 1].strength;
        if (result.history[i].strength > strength && i + 1 < result.history.size())
            reached = std::max(reached, strength);
    }
    if (reached >= 0)
        result.failure += formatted("; a continuation from the linear problem got as far as {:.3g} times g", reached);
}

}  // namespace paraopt
