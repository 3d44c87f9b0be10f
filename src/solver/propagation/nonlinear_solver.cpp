#include "solver/algebra/pivoted_lu.hpp"
#include "solver/propagation/euler_equations.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

using Eigen::VectorXd;

/// Solves each interval by damped Newton, from its solution at the last outer iterate.
class NonlinearSolver final : public IntervalSolver {
  public:
    explicit NonlinearSolver(EulerEquations equations) : equations_(equations) {}

    [[nodiscard]] bool is_affine() const override { return false; }

    void linearise(const States& ends, Index first_interval) override {
        States outputs = ends;
        propagate(outputs, {first_interval});
        parallel_for(ends.cols(), [&](Index i) { factorise_at_solution(intervals_[i]); });
    }

    void propagate(States& ends, const Propagation& task) override {
        const Index m = equations_.size();
        intervals_.resize(ends.cols());
        if (task.inner_nodes != nullptr)
            task.inner_nodes->assign(equations_.steps() - 1, States(ends.rows(), ends.cols()));
        parallel_for(ends.cols(), [&](Index i) {
            Interval& interval = intervals_[i];
            if (!task.linear) solve_interval(interval, ends.col(i), task.first_interval + i);
            const VectorXd x =
                task.linear ? interval.lu.value().solve(-(interval.by_inputs * VectorXd(ends.col(i)))) : interval.x;
            ends.col(i) << x.segment(equations_.y_at(equations_.steps()), m), x.segment(equations_.lambda_at(0), m);
            for (Index node = 1; task.inner_nodes != nullptr && node < equations_.steps(); ++node) {
                (*task.inner_nodes)[node - 1].col(i) << x.segment(equations_.y_at(node), m),
                    x.segment(equations_.lambda_at(node), m);
            }
        });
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

    /// A factorisation is kept for as long as it shrinks the residual tenfold in a step.
    void solve_interval(Interval& interval, const VectorXd& inputs, Index number) const {
        const Index n = equations_.unknowns();
        VectorXd& x = interval.x;
        if (x.size() == 0 || !x.allFinite()) x = inputs.replicate(equations_.steps() + 1, 1);
        x.tail(inputs.size()) = inputs;
        VectorXd f = equations_.residual(x, number);
        bool is_fresh = false;
        for (int iteration = 0; iteration < 200 && f.allFinite(); ++iteration) {
            if (!interval.lu) {
                factorise_at_solution(interval);
                is_fresh = true;
            }
            const VectorXd step = interval.lu.value().solve(f);
            if (step.norm() <= 1e-14 * x.norm()) return;
            const double before = f.norm();
            bool accepted = false;
            for (int halvings = 0; halvings < (is_fresh ? 30 : 1) && !accepted; ++halvings) {
                const double length = std::ldexp(1.0, -halvings);
                VectorXd trial = x;
                trial.head(n) -= length * step;
                VectorXd trial_f = equations_.residual(trial, number);
                accepted = trial_f.norm() < (1 - 1e-4 * length) * before;
                if (accepted) std::tie(x, f) = std::pair(std::move(trial), std::move(trial_f));
            }
            if (!accepted && step.norm() <= 1e-11 * x.norm()) return;  // the residual is at its rounding
            if (!accepted && is_fresh) break;
            if (!(f.norm() < 0.1 * before)) interval.lu.reset();
            is_fresh = false;
        }
        x.setConstant(std::nan(""));
    }

    EulerEquations equations_;
    std::vector<Interval> intervals_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_nonlinear_solver(const Problem& problem, const TimeGrid& grid,
                                                      const Propagator& propagator) {
    if (propagator.scheme != implicit_euler().scheme && propagator.scheme != implicit_euler_fdto().scheme) {
        fail("a non-linear propagator is ie or ie-fdto, got {}", propagator.name());
    }
    if (static_cast<double>(propagator.steps) * static_cast<double>(problem.size()) > 2e6) {
        fail("{}: steps times components must stay below 2e6 in a non-linear problem", propagator.name());
    }
    return std::make_unique<NonlinearSolver>(EulerEquations(problem, grid, propagator));
}

}  // namespace paraopt
