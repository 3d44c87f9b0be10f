#pragma once

#include <deque>

#include "solver/coarse_correction.hpp"

namespace paraopt {

/// GMRES on P(α)⁻¹Ã = I + P(α)⁻¹(Ã − P(α)), in the few coordinates that its Krylov space needs.
///
/// Ã − P(α) yields only a source in the rows of y₁ and λ̂_L̂. In a dissipative problem those sources soon repeat
/// themselves, from one outer iteration to the next. So a basis of them is kept, with their images under P(α)⁻¹. Every
/// Krylov vector is then the right-hand side plus those images, and only a new source costs a solve with P(α). The
/// iterates are those of plain GMRES, to a hundredth of its tolerance.
template <class Scalar>
class LowRankGmres {
  public:
    /// Requires a preconditioner, built on the coarse propagator that is given.
    explicit LowRankGmres(const CoarseCorrection::Parts& parts);

    /// Subtracts from x the solution for the preconditioned right-hand side b. If the sources outgrow the basis, it
    /// returns nothing and leaves x alone.
    std::optional<CoarseCorrection::Outcome> subtract_solution(const Block<Scalar>& b, Block<Scalar>& x);

  private:
    using Vector = Eigen::VectorX<Scalar>;
    using Matrix = Eigen::MatrixX<Scalar>;

    struct Attempt {
        CoarseCorrection::Outcome outcome;
        Vector solution;    ///< in the coordinates
        Vector new_source;  ///< if not empty, the basis lacks this, and there is no solution yet
    };

    /// The first coordinate is along the right-hand side's part outside the images; the others are along those.
    [[nodiscard]] Attempt attempt(const Vector& right, const Vector& outside_source) const;
    void extend(const Vector& source);
    [[nodiscard]] Vector source_of(const Block<Scalar>& x);
    /// With each image, and last with x itself.
    [[nodiscard]] Vector overlaps(const Block<Scalar>& x) const;
    /// x += Σ weights·images, and `factor`·`extra` if that is given.
    void add_images(Block<Scalar>& x, const Vector& weights, Scalar factor = 0,
                    const Block<Scalar>* extra = nullptr) const;

    CoarseCorrection::Parts parts_;
    Index m_;
    double threshold_;
    Index capacity_;
    Matrix sources_;                    ///< orthonormal
    std::deque<Block<Scalar>> images_;  ///< an orthonormal basis of P(α)⁻¹·sources
    Matrix triangle_;                   ///< P(α)⁻¹·sources = images·triangle
    Matrix image_sources_;              ///< what Ã − P(α) makes of each image
};

}  // namespace paraopt
