#include "solver/algebra/pivoted_lu.hpp"
#include "solver/propagation/euler_equations.hpp"

namespace paraopt {
namespace {

using Eigen::VectorXd;

/// Solves each interval by damped Newton, from its solution at the last outer iterate.
class NonlinearSolver final : public IntervalSolver {
  public:
    struct Params {
        int most_iterations = 200;
        int most_halvings = 30;
        double least_decrease = 1e-4;    ///< of the residual, for a full step (Armijo's rule)
        double negligible_step = 1e-14;  ///< relative to the solution
        double rounding_step = 1e-11;    ///< a step this small that gains nothing shows a residual at its rounding
        double stale_rate = 0.1;         ///< a factorisation is kept while a step shrinks the residual by more
    };

    explicit NonlinearSolver(EulerEquations equations) : equations_(equations) {}

    [[nodiscard]] bool is_affine() const override { return false; }

    void linearise(const States& ends, Index first_interval) override {
        States outputs = ends;
        propagate(outputs, {first_interval});
        parallel_for(ends.cols(), [&](Index i) { factorise_at_solution(intervals_[i]); });
    }

    void propagate(States& ends, const Propagation& task) override {
        const Index size = equations_.size();
        intervals_.resize(ends.cols());
        if (task.inner_nodes != nullptr)
            task.inner_nodes->assign(equations_.steps() - 1, States(ends.rows(), ends.cols()));
        parallel_for(ends.cols(), [&](Index i) {
            Interval& interval = intervals_[i];
            const bool is_linear = task.terms == Terms::linear;
            if (!is_linear && !solve_interval(interval, ends.col(i), task.first_interval + i) &&
                ends.col(i).allFinite())
                note_failure(task.first_interval + i, "Newton's method did not converge; shorter intervals may help");
            const VectorXd x =
                is_linear ? interval.lu.value().solve(-(interval.by_inputs * VectorXd(ends.col(i)))) : interval.x;
            ends.col(i) << x.segment(equations_.y_at(equations_.steps()), size),
                x.segment(equations_.lambda_at(0), size);
            for (Index node = 1; task.inner_nodes != nullptr && node < equations_.steps(); ++node) {
                (*task.inner_nodes)[node - 1].col(i) << x.segment(equations_.y_at(node), size),
                    x.segment(equations_.lambda_at(node), size);
            }
        });
        if (task.running_cost == nullptr) return;
        double total = 0;
        for (Index i = 0; i < ends.cols(); ++i)
            total += equations_.running_cost(intervals_[i].x, task.first_interval + i);
        *task.running_cost = total;
    }

  private:
    struct Interval {
        VectorXd x;
        std::optional<PivotedLu<double>> lu;
        SparseMatrix by_inputs;
    };

    void factorise_at_solution(Interval& interval) const {
        const SparseMatrix jacobian = equations_.jacobian(interval.x);
        interval.lu.emplace(jacobian.leftCols(equations_.unknowns()));
        interval.by_inputs = jacobian.rightCols(2 * equations_.size());
    }

    /// Returns whether it converged. If not, the solution is NaN.
    bool solve_interval(Interval& interval, const VectorXd& inputs, Index number) const {
        const Index n = equations_.unknowns();
        VectorXd& x = interval.x;
        if (x.size() == 0 || !x.allFinite()) x = inputs.replicate(equations_.steps() + 1, 1);
        x.tail(inputs.size()) = inputs;
        VectorXd f = equations_.residual(x, number);
        bool is_fresh = false;
        for (int iteration = 0; iteration < params_.most_iterations && f.allFinite(); ++iteration) {
            if (!interval.lu) {
                factorise_at_solution(interval);
                is_fresh = true;
            }
            const VectorXd step = interval.lu.value().solve(f);
            if (step.norm() <= params_.negligible_step * x.norm()) return true;
            const double before = f.norm();
            bool accepted = false;
            for (int halvings = 0; halvings < (is_fresh ? params_.most_halvings : 1) && !accepted; ++halvings) {
                const double length = std::ldexp(1.0, -halvings);
                VectorXd trial = x;
                trial.head(n) -= length * step;
                VectorXd trial_f = equations_.residual(trial, number);
                accepted = trial_f.norm() < (1 - params_.least_decrease * length) * before;
                if (accepted) std::tie(x, f) = std::pair(std::move(trial), std::move(trial_f));
            }
            if (!accepted && step.norm() <= params_.rounding_step * x.norm()) return true;
            if (!accepted && is_fresh) break;
            if (!(f.norm() < params_.stale_rate * before)) interval.lu.reset();
            is_fresh = false;
        }
        x.setConstant(std::nan(""));
        return false;
    }

    Params params_;
    EulerEquations equations_;
    std::vector<Interval> intervals_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_nonlinear_solver(const OptimalitySystem& system, const Propagator& propagator) {
    return std::make_unique<NonlinearSolver>(EulerEquations(system, propagator));
}

}  // namespace paraopt
