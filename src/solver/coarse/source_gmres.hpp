#pragma once

#include <deque>

#include "solver/coarse/coarse_correction.hpp"

namespace paraopt {

/// GMRES for Ã·Δ = f on short vectors.
///
/// Ã and P(α) differ only in the rows of y₁ and λ̂_L̂. Let E put a vector of two halves, a *source*, into those rows.
/// Then
///
///     Ã·x = P(α)·x + E·s(x),      s(x) = ( α·Φ_P·y_L̂,   ᾱ·Φ_Q·λ̂₁ + Ψ_Q·y_L̂ − closure(y_L̂) )
///
/// The last two terms are there only if the system has a closure. Every rank holds a whole source.
///
/// **With P(α) alone**, GMRES solves P(α)⁻¹Ã·Δ = b, whose operator is x + P(α)⁻¹·E·s(x). In a dissipative problem the
/// sources soon repeat themselves, also from one outer iteration to the next. So an orthonormal basis S of them is
/// kept, with the QR factors of its image:
///
///     P(α)⁻¹·E·S = Q·R
///
/// Every Krylov vector is then v = v₀·b⊥ + Q·c, where b⊥ is the unit vector along b's part outside Q. If s(v) = S·w
/// lies in the basis, the operator maps the coordinates (v₀, c) to (v₀, c + R·w), and touches no long vector. If it
/// does not, the rest of s(v) joins S, at the cost of one solve with P(α), and GMRES starts again. The iterates are
/// those of plain GMRES, to a hundredth of its tolerance.
///
/// **With the closure in the preconditioner**, the unknown is a source z itself. Let g be the last row of the adjoint
/// in f, and f′ the rest of f. Then
///
///     Δ = P(α)⁻¹·(f′ − E·z),      z + s(P(α)⁻¹·E·z) = s(P(α)⁻¹·f′) − g
///
/// That operator is about the gain G on the adjoint's half, so the ClosureInverse preconditions it from the right. The
/// residual is then the true one of Ã, and the steps do not grow as γ falls.
template <class Scalar>
class SourceGmres {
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
    explicit SourceGmres(const CoarseSystem& coarse);

    /// Subtracts from x the solution for the preconditioned right-hand side b. If the sources outgrow the basis, it
    /// returns nothing and leaves x alone.
    std::optional<GmresOutcome> subtract_solution(const Block<Scalar>& b, Block<Scalar>& x);

    /// Subtracts Δ from x, with the closure in the preconditioner. Scalar must be real. The values of f are lost.
    GmresOutcome subtract_with_closure(States& f, States& x, std::int64_t most_iterations);

  private:
    using Vector = Eigen::VectorX<Scalar>;
    using Matrix = Eigen::MatrixX<Scalar>;

    struct Attempt {
        GmresOutcome outcome;
        Vector solution;
        Vector new_source;  ///< if not empty, the basis lacks this, and there is no solution yet
    };

    /// s(x), with the same bits on every rank. `tolerance` is for an iterative coarse propagator.
    [[nodiscard]] Vector source_of(const Block<Scalar>& x, double tolerance) const;
    /// x += E·source.
    void add_source(const Vector& source, Block<Scalar>& x) const;
    /// image = P(α)⁻¹·E·source.
    void find_image(const Vector& source, Block<Scalar>& image) const;

    /// GMRES on vectors that every rank in time holds whole. `multiply` makes the image of a direction, which it may
    /// precondition in place first. If it returns false, there is no solution.
    [[nodiscard]] Attempt solve_short(const Vector& right, std::int64_t most_iterations,
                                      const std::function<bool(Vector& direction, Vector& image)>& multiply) const;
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
    Block<Scalar> work_;
};

template <>
GmresOutcome SourceGmres<double>::subtract_with_closure(States& f, States& x, std::int64_t most_iterations);

}  // namespace paraopt
