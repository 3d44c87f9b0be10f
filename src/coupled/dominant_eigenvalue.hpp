#pragma once

#include <random>

#include "coupled/outer_map.hpp"

namespace paraopt {

struct DominantSearch {
    Index rows = 0;  ///< of a vector
    Index columns = 0;
    double tolerance = 0;  ///< relative
    std::int64_t max_applications = 0;
    double enough = HUGE_VAL;  ///< it may stop once the modulus is clearly above this
    std::function<void(std::int64_t, double, double)> on_progress = {};
    Eigen::MatrixXd guess = {};  ///< of the eigenvector; the start then has only a small random part
};

/// A random number between −1 and 1, the same with any standard library.
[[nodiscard]] inline double uniform_entry(std::minstd_rand& engine) {
    return 2 * static_cast<double>(engine()) / std::minstd_rand::modulus - 1;
}

/// The largest modulus of the map's eigenvalues, by Arnoldi's method. It fills in the estimate, its error, and the
/// applications.
[[nodiscard]] SystemRate dominant_modulus(OuterMap& map, const DominantSearch& search);

/// The largest eigenvalue μ of R, with R·x = μ·x and z = Ã⁻¹·x. The matrices are empty if R is 0 or overflows.
struct SlowestError {
    SystemRate rate;
    Complex value = 0;
    Eigen::MatrixXcd residual = {};  ///< x
    Eigen::MatrixXcd unknowns = {};  ///< z
    Eigen::MatrixXcd inputs = {};    ///< what the intervals get of z
    double frequency = 0;            ///< for a horizon without end, the θ of the largest one
};

[[nodiscard]] SlowestError slowest_error(DenseMap& map, const DominantSearch& search);

/// Finds it for a system, from the fine and the coarse matrix of an interval. It fills in the shape of the search.
using SlowestFinder = SlowestError (*)(const OptimalitySystem& system, const Eigen::MatrixXd& fine,
                                       const Eigen::MatrixXd& coarse, DominantSearch search);

/// Whether a finite estimate has this relative accuracy. A ρ that is all rounding has none, and needs none.
[[nodiscard]] inline bool is_within(const SystemRate& rate, double accuracy) {
    constexpr double negligible = 1e-12;
    return std::isfinite(rate.estimate) && rate.error <= std::max(accuracy * rate.estimate, negligible);
}

/// Whether ρ is clearly below a finite limit.
[[nodiscard]] inline bool is_below(const SystemRate& rate, double limit) {
    return std::isfinite(limit) && rate.estimate + rate.error < limit;
}

/// Whether ρ is clearly above this.
[[nodiscard]] inline bool is_above(const SystemRate& rate, double limit) { return rate.estimate - rate.error > limit; }

}  // namespace paraopt
