#include "paraopt/error.hpp"
#include "propagator/doubling.hpp"
#include "solver/algebra/dense.hpp"
#include "solver/propagation/stepping/stepping_solver.hpp"

namespace paraopt {
namespace {

/// Two pieces of time, one after the other. Each matrix takes (y, λ̂) at the piece's two ends to its (P, Q). At their
/// interface, y = P_early(y₀, λ̂) and λ̂ = Q_late(y, λ̂₁), and these two are eliminated.
Eigen::MatrixXd joined_pieces(const Eigen::MatrixXd& early, const Eigen::MatrixXd& late) {
    const Index n = early.rows() / 2;
    const auto minus_psi_p = early.topRightCorner(n, n);
    const auto psi_q = late.bottomLeftCorner(n, n);
    Eigen::MatrixXd y(n, 2 * n);
    y << early.topLeftCorner(n, n), product(minus_psi_p, late.bottomRightCorner(n, n));
    y = DenseLu(Eigen::MatrixXd::Identity(n, n) - product(minus_psi_p, psi_q)).solve(y);
    Eigen::MatrixXd lambda = product(psi_q, y);
    lambda.rightCols(n) += late.bottomRightCorner(n, n);
    Eigen::MatrixXd whole(2 * n, 2 * n);
    whole << product(late.topLeftCorner(n, n), y), product(early.bottomRightCorner(n, n), lambda);
    whole.topRightCorner(n, n) += late.topRightCorner(n, n);
    whole.bottomLeftCorner(n, n) += early.bottomLeftCorner(n, n);
    return whole;
}

/// The linear terms of a stepping propagator, as one dense matrix. That of one step comes from its action on the unit
/// vectors, and is then joined to itself. So the time grows only as the logarithm of the steps.
class DenseSteps final : public IntervalSolver {
  public:
    DenseSteps(const OptimalitySystem& system, const Propagator& propagator, const IntervalPlan& plan) {
        const OptimalitySystem of_steps(system.problem, system.intervals * propagator.steps,
                                        {system.normalises_signals, system.log});
        SteppingSolver step(of_steps, propagator.with_steps(1), {{plan.of_one_step.value(), ""}, plan.has_fallback});
        map_ = repeat_by_doubling(Eigen::MatrixXd(dense_matrix_of(step, system.size)), propagator.steps, joined_pieces);
        if (step.failure()) note_failure(0, step.failure()->cause);
    }

    void propagate(States& ends, const Propagation& task) override {
        if (task.terms != Terms::linear) throw Error("a dense coarse propagator has only its linear terms");
        ends = product(map_, ends);
    }

  private:
    Eigen::MatrixXd map_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_dense_steps(const OptimalitySystem& system, const Propagator& propagator,
                                                 const IntervalPlan& plan) {
    return std::make_unique<DenseSteps>(system, propagator, plan);
}

}  // namespace paraopt
