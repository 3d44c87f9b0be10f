#include "coupled/outer_map.hpp"
#include "paraopt/detail/format.hpp"
#include "solver/algebra/block_assembly.hpp"
#include "solver/algebra/dense.hpp"
#include "solver/plan/plan.hpp"

namespace paraopt {
namespace {

/// Ã is solved by block elimination. With C_l = Ψ_Q, but with the closure as the last C_l if there is one, its
/// equations are
///
///     y_l = Φ_P·y_{l−1} − Ψ_P·λ̂_l + f_l,      λ̂_l = Φ_Q·λ̂_{l+1} + C_l·y_l + g_l
///
/// A forward sweep brings the first into the form y_l = a_l − P_l·λ̂_l. With E_l = (I + P_l·C_l)⁻¹:
///
///     P_{l+1} = Ψ_P + Φ_P·E_l·P_l·Φ_Q,      a_{l+1} = Φ_P·E_l·(a_l − P_l·g_l) + f_{l+1}
///
/// A backward sweep then gives y_l = E_l·(a_l − P_l·(Φ_Q·λ̂_{l+1} + g_l)), and from that λ̂_l.
///
/// For an unstable system with terminal cost, P_l grows exponentially, and the sweeps lose all their digits. Their
/// residual shows that, and a slower LU with pivoting of all of Ã then takes over.
class AssembledMap final : public OuterMap {
  public:
    AssembledMap(const OptimalitySystem& system, const Eigen::MatrixXd& fine, Eigen::MatrixXd coarse)
        : n_(system.size),
          has_closure_(system.has_closure()),
          coarse_(std::move(coarse)),
          defect_(fine - coarse_),
          last_coupling_(psi_q()) {
        const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(n_, n_);
        for (Index j = 0; j < n_ && system.has_closure(); ++j)
            last_coupling_.col(j) = system.closure(identity.col(j), Terms::linear);
        Eigen::MatrixXd both(n_, 2 * n_);  // I beside P_l
        both << identity, -coarse_.topRightCorner(n_, n_);
        for (Index l = 1; l <= system.interfaces; ++l) {
            const bool is_last = l == system.interfaces;
            const bool is_coupled = is_last || system.is_two_way();
            eliminations_.push_back(
                is_coupled
                    ? DenseLu(identity + product(both.rightCols(n_), is_last ? last_coupling_ : psi_q())).solve(both)
                    : both);
            if (!is_last)
                both.rightCols(n_) = product(product(phi_p(), eliminations_.back().rightCols(n_)), phi_q()) -
                                     coarse_.topRightCorner(n_, n_);
        }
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
        const Index count = std::ssize(eliminations_);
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

    [[nodiscard]] Eigen::MatrixXd solve(Eigen::MatrixXd z) const {
        if (pivoted_) return pivoted_->solve(z.reshaped()).reshaped(z.rows(), z.cols());
        const Index last = z.cols() - 1;
        for (Index l = 0; l <= last; ++l) {
            if (l > 0) z.col(l).head(n_) += phi_p() * z.col(l - 1).head(n_);
            z.col(l).head(n_) =
                eliminations_[l].leftCols(n_) * z.col(l).head(n_) - eliminations_[l].rightCols(n_) * z.col(l).tail(n_);
        }
        z.col(last).tail(n_) += last_coupling_ * z.col(last).head(n_);
        for (Index l = last - 1; l >= 0; --l) {
            const Eigen::VectorXd carried = phi_q() * z.col(l + 1).tail(n_);
            z.col(l).head(n_) -= eliminations_[l].rightCols(n_) * carried;
            z.col(l).tail(n_) += carried + psi_q() * z.col(l).head(n_);
        }
        return z;
    }

    Index n_;
    bool has_closure_;
    Eigen::MatrixXd coarse_;
    Eigen::MatrixXd defect_;
    Eigen::MatrixXd last_coupling_;
    std::vector<Eigen::MatrixXd> eliminations_;  ///< E_l beside E_l·P_l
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
