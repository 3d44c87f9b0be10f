#pragma once

#include <memory>

#include "solver/algebra/block.hpp"

struct fftw_plan_s;

namespace paraopt {

/// The discrete Fourier transform of one length n, unscaled, at a cost of n·log n whatever the factors of n are.
///
/// FFTW takes time in proportion to a prime factor of moderate size, and tracking on 2,048 intervals has the length
/// 23·89. Such a length becomes a convolution of a length that FFTW is fast at (Bluestein, 1970). With the chirp
/// c_k = e^(∓iπk²/n),
///
///     X_k = c_k · Σ_l (c_l·x_l) · c̄_{k−l}
class Fourier {
  public:
    enum class Direction { forward, backward };

    Fourier(Index length, Direction direction);

    /// What `in` and `out` must hold. It may be more than n.
    [[nodiscard]] Index buffer_size() const { return chirp_.size() > 0 ? kernel_.size() : length_; }
    /// From the first n entries of `in` to those of `out`. The values of `in` are lost. Threads may share it.
    void transform(Eigen::VectorXcd& in, Eigen::VectorXcd& out) const;

  private:
    Index length_;
    std::shared_ptr<fftw_plan_s> plan_;
    Eigen::VectorXcd chirp_;   ///< empty if FFTW takes the length itself
    Eigen::VectorXcd kernel_;  ///< the transform of c̄, divided by its length
};

}  // namespace paraopt
