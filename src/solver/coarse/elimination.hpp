#pragma once

#include "solver/algebra/dense.hpp"
#include "solver/propagation/matching.hpp"

namespace paraopt {

/// Solves with the Jacobian of a propagator's matching conditions, by dense block elimination. Unlike P(α), it takes
/// intervals that differ. But it works through them in turn, and each costs 9n³ operations for n components.
///
/// With the linear terms of interval l, the system is
///
///     y_l = Φ_P·y_{l−1} − Ψ_P·λ̂_l + f_l,      λ̂_{l−1} = Ψ_Q·y_{l−1} + Φ_Q·λ̂_l + g_{l−1}
///
/// A backward sweep brings the adjoint into the form λ̂_l = R_l·y_l + r_l, as Riccati's equation does. Then
///
///     y_l = X_l·y_{l−1} + c_l,      X_l = (I + Ψ_P·R_l)⁻¹·Φ_P,      c_l = (I + Ψ_P·R_l)⁻¹·(f_l − Ψ_P·r_l)
///
///     R_{l−1} = Ψ_Q + Φ_Q·R_l·X_l,      r_{l−1} = Φ_Q·(R_l·c_l + r_l) + g_{l−1}
///
/// A forward sweep then gives y and λ̂.
class Elimination {
  public:
    /// The matrices of n×n that it keeps for an interval with a map of its own.
    static constexpr double matrices = 6;

    /// The linear terms of an interval, which take y above λ̂ to P above Q. Intervals that are alike share them.
    using Map = std::shared_ptr<const Eigen::MatrixXd>;

    /// Those of this rank's intervals as they are now, from 2n sweeps on the unit vectors.
    [[nodiscard]] static std::vector<Map> probe(const OptimalitySystem& system, const Matching& matching,
                                                IntervalSolver& propagator);

    /// Every rank makes the same calls, each with the maps of its own intervals.
    Elimination(const OptimalitySystem& system, const std::vector<Map>& maps, Communicator& communicator);
    /// The same for any matrix from y(T) to λ̂(T).
    Elimination(Eigen::MatrixXd closure, const std::vector<Map>& maps, Communicator& communicator);

    /// Subtracts the solution for the right-hand side `right` from x.
    void subtract_solution(const States& right, States& x) const;

  private:
    struct Interval {
        Map map;
        Eigen::MatrixXd feedback = {};       ///< R
        std::optional<DenseLu> factor = {};  ///< of I + Ψ_P·R
    };

    Index size_;
    Communicator& communicator_;
    std::vector<Interval> intervals_;
};

}  // namespace paraopt
