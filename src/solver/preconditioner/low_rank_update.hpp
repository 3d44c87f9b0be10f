#pragma once

#include <deque>

#include "solver/matching.hpp"
#include "solver/preconditioner/preconditioner.hpp"

namespace paraopt {

/// Applies P(α)⁻¹Ã as I + P(α)⁻¹(Ã − P(α)).
///
/// Ã − P(α) yields only a source c in the rows of y₁ and λ̂_L̂, so one coarse interval stands in for all of them. In a
/// dissipative problem those sources soon repeat themselves, from one outer iteration to the next. So an orthonormal
/// basis of them is kept with its images under P(α)⁻¹, and only a new direction costs a solve.
template <class Scalar>
class LowRankUpdate {
  public:
    /// A direction is dropped if it can move the result by at most `tolerance`, relative to the vector given.
    LowRankUpdate(const Problem& problem, std::int64_t intervals, const Matching& matching, IntervalSolver& coarse,
                  Preconditioner& preconditioner, Communicator& communicator, double tolerance);

    void apply(const Block<Scalar>& x, double x_norm, Block<Scalar>& image, Timings& timings);

  private:
    using Vector = Eigen::VectorX<Scalar>;

    [[nodiscard]] Vector source(const Block<Scalar>& x);
    void solve_for(const Vector& source, Block<Scalar>& image, Timings& timings);

    Index m_;
    bool tracking_;
    const Matching& matching_;
    IntervalSolver& coarse_;
    Preconditioner& preconditioner_;
    Communicator& communicator_;
    double threshold_;
    std::size_t capacity_;
    std::vector<Vector> sources_;
    std::deque<Block<Scalar>> images_;
};

}  // namespace paraopt
