#pragma once

#include <deque>

#include "solver/coarse/coarse_correction.hpp"

namespace paraopt {

/// GMRES on P(α)⁻¹Ã·Δ = b, in the few coordinates that its Krylov space needs.
///
/// With the sources of end_sources.hpp, the operator is x + P(α)⁻¹·E·s(x).
///
/// In a dissipative problem the sources s(x) soon repeat themselves, also from one outer iteration to the next. So an
/// orthonormal basis S of them is kept, with the QR factors of its image:
///
///     P(α)⁻¹·E·S = Q·R
///
/// Every Krylov vector is then v = v₀·b⊥ + Q·c, where b⊥ is the unit vector along b's part outside Q. If s(v) = S·w
/// lies in the basis, the operator maps the coordinates (v₀, c) to (v₀, c + R·w), and touches no long vector. If it
/// does not, the rest of s(v) joins S, at the cost of one solve with P(α), and GMRES starts again. The iterates are
/// those of plain GMRES, to a hundredth of its tolerance.
template <class Scalar>
class LowRankGmres {
  public:
    struct Params {
        /// The share of GMRES's tolerance that the neglected rests of the sources may add up to.
        double neglected_share = 1e-2;
        /// The share of that threshold which an iterative coarse propagator may leave as its error.
        double source_error = 1e-3;
        double least_threshold = 1e-15;
        /// A rest this small beside its source is rounding.
        double rounding = 1e-14;
        /// Gram–Schmidt is repeated if it leaves less than this share of the squared length.
        double cancellation = 1e-2;
        int most_passes = 3;
        /// Where the squared length of b's part outside Q cancels to less than this share, that share stands for it.
        /// It only sets how the first coordinate is weighed.
        double least_outside = 1e-8;
    };

    /// Requires a preconditioner.
    explicit LowRankGmres(const CoarseSystem& coarse);

    /// Subtracts from x the solution for the preconditioned right-hand side b. If the sources outgrow the basis, it
    /// returns nothing and leaves x alone.
    std::optional<GmresOutcome> subtract_solution(const Block<Scalar>& b, Block<Scalar>& x);

  private:
    using Vector = Eigen::VectorX<Scalar>;
    using Matrix = Eigen::MatrixX<Scalar>;

    struct Attempt {
        GmresOutcome outcome;
        Vector solution;    ///< in the coordinates
        Vector new_source;  ///< if not empty, the basis lacks this, and there is no solution yet
    };

    /// GMRES in the coordinates, for b = (right₀, right₁, …) and s(b⊥) = `outside_source`.
    [[nodiscard]] Attempt attempt(const Vector& right, const Vector& outside_source) const;
    /// Adds a unit source that is orthogonal to S.
    void extend(const Vector& source);
    /// The error of a source that is negligible for a vector of this norm.
    [[nodiscard]] double source_tolerance(double norm) const { return params_.source_error * threshold_ * norm; }

    /// Qᴴ·x for the columns of Q from `first` on, followed by xᴴ·x.
    [[nodiscard]] Vector overlaps(const Block<Scalar>& x, Index first = 0) const;
    /// x += Q·weights, and `factor`·`extra` if that is given.
    void add_images(Block<Scalar>& x, const Vector& weights, Scalar factor = 0,
                    const Block<Scalar>* extra = nullptr) const;

    Params params_;
    CoarseSystem coarse_;
    Index size_;
    double threshold_;                  ///< a smaller rest of the source of a unit vector is neglected
    Matrix sources_;                    ///< S
    std::deque<Block<Scalar>> images_;  ///< Q
    Matrix triangle_;                   ///< R
    Matrix image_sources_;              ///< s(Q)
};

}  // namespace paraopt
