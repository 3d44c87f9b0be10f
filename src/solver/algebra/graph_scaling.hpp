#pragma once

#include <Eigen/Core>
#include <vector>

namespace paraopt {

/// An entry of a matrix, seen as an edge of a graph. If node i is scaled by exp(x_i), the entry's size becomes
///
///     a = exp(log_size + x_from − x_to)
struct ScaledEdge {
    int from;
    int to;
    double log_size;
    double liked_size;  ///< w, the size that the entry takes if no other entry pulls at it

    [[nodiscard]] double log_size_at(const Eigen::VectorXd& x) const { return log_size + x[from] - x[to]; }
};

/// The logarithms x of the scales that balance a graph. They minimise the convex function
///
///     Σ_edges (a − w·log a)  +  ½·Σ_nodes ridge_i·x_i²
///
/// The sum of the sizes alone is what Osborne's balancing (1960) and LAPACK's gebal minimise. It evens out the edges of
/// every cycle, but would shrink an edge that lies on no cycle without end. The logarithm holds such an edge at w.
/// The ridge keeps the scales from drifting apart along a long chain of slightly uneven edges.
///
/// The search starts from `x`, and ends when each scale is known to about a tenth.
[[nodiscard]] Eigen::VectorXd balancing_logarithms(const std::vector<ScaledEdge>& edges, const Eigen::VectorXd& ridge,
                                                   Eigen::VectorXd x);

}  // namespace paraopt
