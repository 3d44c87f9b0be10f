#pragma once

#include <functional>
#include <vector>

namespace paraopt {

/// Smooth functions of some parameters, always equally many.
using Pieces = std::function<std::vector<double>(const std::vector<double>& parameters)>;

struct Minimax {
    std::vector<double> parameters;
    double value;  ///< the largest piece
};

/// A local minimum of the largest piece, near `start`. No parameter passes ±`limit`. It solves
///
///     minimise t     subject to     piece_k(x) ≤ t
///
/// by NLopt's sequential quadratic programming (Kraft, 1988), with differences for the gradients.
[[nodiscard]] Minimax minimise_largest(const Pieces& pieces, std::vector<double> start, double limit, int most_steps);

}  // namespace paraopt
