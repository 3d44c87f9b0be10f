#pragma once

#include "coupled/dominant_eigenvalue.hpp"
#include "solver/algebra/pivoted_lu.hpp"
#include "solver/coarse/elimination.hpp"

namespace paraopt {

/// R for L intervals, from the matrices of one.
///
/// Ã is solved by an Elimination. Where its sweeps lose their digits, as they can for an unstable system, their
/// residual shows that. A slower LU with pivoting of all of Ã then takes over.
class AssembledMap final : public DenseMap {
  public:
    /// `closure` takes y(T) to λ̂(T). The system gives only the grid.
    AssembledMap(const OptimalitySystem& system, const Eigen::MatrixXd& fine, Eigen::MatrixXd coarse,
                 const Eigen::MatrixXd& closure);
    AssembledMap(const OptimalitySystem& system, const Eigen::MatrixXd& fine, Eigen::MatrixXd coarse)
        : AssembledMap(system, fine, std::move(coarse), system.closure_matrix()) {}

    double apply(States& x) override;
    [[nodiscard]] Eigen::MatrixXd solved(const Eigen::MatrixXd& x) override { return solve_surely(x).z; }
    [[nodiscard]] Eigen::MatrixXd inputs_of(const Eigen::MatrixXd& z) const override;
    /// (Ã − A)·z.
    [[nodiscard]] Eigen::MatrixXd times_defect(const Eigen::MatrixXd& z) const;

    double acceptable_error = 1e-10;  ///< of the elimination; past this, the LU takes over

  private:
    struct Solved {
        Eigen::MatrixXd z;
        double error;  ///< relative
    };

    [[nodiscard]] Solved solve_surely(const Eigen::MatrixXd& right);
    [[nodiscard]] Solved solve_and_refine(const Eigen::MatrixXd& right) const;
    [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right) const;
    /// Ã, with the unknowns of each interface together.
    [[nodiscard]] SparseMatrix coarse_matrix() const;
    /// (P(y_{l−1}, λ̂_l), Q(y_l, λ̂_{l+1})) for the propagator `map`.
    [[nodiscard]] Eigen::MatrixXd coupled_terms(const Eigen::MatrixXd& map, const Eigen::MatrixXd& z) const;
    [[nodiscard]] Eigen::MatrixXd times_coarse(const Eigen::MatrixXd& z) const;

    using Corner = Eigen::Block<const Eigen::MatrixXd>;
    [[nodiscard]] Corner phi_p() const { return coarse_.topLeftCorner(n_, n_); }
    [[nodiscard]] Corner psi_q() const { return coarse_.bottomLeftCorner(n_, n_); }
    [[nodiscard]] Corner phi_q() const { return coarse_.bottomRightCorner(n_, n_); }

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

/// A SlowestFinder, for the system's own intervals.
[[nodiscard]] SlowestError slowest_on_intervals(const OptimalitySystem& system, const Eigen::MatrixXd& fine,
                                                const Eigen::MatrixXd& coarse, DominantSearch search);

}  // namespace paraopt
