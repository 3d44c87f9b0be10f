#include "coupled/outer_map.hpp"
#include "paraopt/detail/format.hpp"
#include "solver/algebra/block_assembly.hpp"
#include "solver/coarse/elimination.hpp"
#include "solver/plan/plan.hpp"

namespace paraopt {
namespace {

/// Ã is solved by an Elimination. Where its sweeps lose their digits, as they can for an unstable system, their
/// residual shows that. A slower LU with pivoting of all of Ã then takes over.
class AssembledMap final : public OuterMap {
  public:
    AssembledMap(const OptimalitySystem& system, const Eigen::MatrixXd& fine, Eigen::MatrixXd coarse)
        : n_(system.size),
          interfaces_(system.interfaces),
          has_closure_(system.has_closure()),
          map_(std::make_shared<Eigen::MatrixXd>(std::move(coarse))),
          coarse_(*map_),
          defect_(fine - coarse_),
          last_coupling_(psi_q()),
          elimination_(system, std::vector(system.intervals, map_), alone_) {
        for (Index j = 0; j < n_ && has_closure_; ++j)
            last_coupling_.col(j) = system.closure(Eigen::VectorXd::Unit(n_, j), Terms::linear);
    }

    double apply(States& x) override {
        constexpr double acceptable = 1e-10;
        const Eigen::MatrixXd right = x;
        Solved solved = solve_and_refine(right);
        if (!(solved.error <= acceptable) && !pivoted_) {
            pivoted_.emplace(coarse_matrix());
            solved = solve_and_refine(right);
        }
        x = coupled_terms(defect_, solved.z);
        if (has_closure_) x.bottomRightCorner(n_, 1).setZero();  // it is the same in A and Ã
        return solved.error;
    }

  private:
    struct Solved {
        Eigen::MatrixXd z;
        double error;  ///< relative
    };

    [[nodiscard]] Solved solve_and_refine(const Eigen::MatrixXd& right) const {
        constexpr double accurate = 1e-13;
        constexpr int most_refinements = 3;
        Eigen::MatrixXd z = solve(right);
        double last_change = HUGE_VAL;
        for (int round = 0;; ++round) {
            const Eigen::MatrixXd rest = right - times_coarse(z);
            // A large z leaves a large residual by its rounding alone. A stable solve's last change then tells more.
            const double error = std::min(rest.norm() / right.norm(), pivoted_ ? last_change : HUGE_VAL);
            if (!(error > accurate) || round == most_refinements) return {z, error};
            const Eigen::MatrixXd change = solve(rest);
            z += change;
            last_change = change.norm() / z.norm();
        }
    }

    /// Ã, with the unknowns of each interface together.
    [[nodiscard]] SparseMatrix coarse_matrix() const {
        const Index count = interfaces_;
        BlockAssembly blocks;
        blocks.add(0, 0, 1, sparse_identity(2 * n_ * count));
        const auto subtract = [&](Index row, Index column, const Eigen::MatrixXd& block) {
            blocks.add(row, column, -1, block.sparseView());
        };
        for (Index l = 0; l < count; ++l) {
            const Index y = 2 * n_ * l;
            const Index lambda = y + n_;
            if (l > 0) subtract(y, y - 2 * n_, phi_p());
            subtract(y, lambda, coarse_.topRightCorner(n_, n_));
            subtract(lambda, y, l + 1 < count ? psi_q() : last_coupling_);
            if (l + 1 < count) subtract(lambda, lambda + 2 * n_, phi_q());
        }
        return blocks.matrix(2 * n_ * count, 2 * n_ * count);
    }

    using Corner = Eigen::Block<const Eigen::MatrixXd>;
    [[nodiscard]] Corner phi_p() const { return coarse_.topLeftCorner(n_, n_); }
    [[nodiscard]] Corner psi_q() const { return coarse_.bottomLeftCorner(n_, n_); }
    [[nodiscard]] Corner phi_q() const { return coarse_.bottomRightCorner(n_, n_); }

    /// (P(y_{l−1}, λ̂_l), Q(y_l, λ̂_{l+1})) for the propagator `map`.
    [[nodiscard]] Eigen::MatrixXd coupled_terms(const Eigen::MatrixXd& map, const Eigen::MatrixXd& z) const {
        const Index count = z.cols();
        Eigen::MatrixXd ends = Eigen::MatrixXd::Zero(2 * n_, count + 1);
        ends.topRightCorner(n_, count) = z.topRows(n_);
        ends.bottomLeftCorner(n_, count) = z.bottomRows(n_);
        ends = product(map, ends);
        Eigen::MatrixXd terms(2 * n_, count);
        terms << ends.topLeftCorner(n_, count), ends.bottomRightCorner(n_, count);
        return terms;
    }

    [[nodiscard]] Eigen::MatrixXd times_coarse(const Eigen::MatrixXd& z) const {
        Eigen::MatrixXd terms = coupled_terms(coarse_, z);
        terms.bottomRightCorner(n_, 1) = last_coupling_ * z.col(z.cols() - 1).head(n_);
        return z - terms;
    }

    [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right) const {
        if (pivoted_) return pivoted_->solve(right.reshaped()).reshaped(right.rows(), right.cols());
        States minus_z = States::Zero(right.rows(), right.cols());
        elimination_.subtract_solution(right, minus_z);
        return -minus_z;
    }

    Index n_;
    Index interfaces_;
    bool has_closure_;
    Elimination::Map map_;
    const Eigen::MatrixXd& coarse_;
    Eigen::MatrixXd defect_;
    Eigen::MatrixXd last_coupling_;  ///< from y to λ̂ at the last interface
    Communicator alone_;
    Elimination elimination_;
    std::optional<PivotedLu<double>> pivoted_;
};

}  // namespace

Eigen::MatrixXd interval_matrix(const Problem& problem, std::int64_t intervals, const Propagator& propagator) {
    const SolverSettings settings = {
        .intervals = intervals, .fine = propagator, .coarse = propagator, .preconditioner = {Precond::none}};
    const OptimalitySystem system(problem, intervals);
    const auto solver = make_interval_solver(system, make_plan(system, settings).fine, settings.fine);
    const States map = dense_matrix_of(*solver, system.size);
    if (solver->failure()) fail("{}: an interval cannot be solved: {}", propagator.name(), solver->failure()->cause);
    return map;
}

std::unique_ptr<OuterMap> make_assembled_map(const Problem& problem, std::int64_t intervals,
                                             const Eigen::MatrixXd& fine, const Propagator& coarse) {
    return std::make_unique<AssembledMap>(OptimalitySystem(problem, intervals), fine,
                                          interval_matrix(problem, intervals, coarse));
}

}  // namespace paraopt
