#pragma once

#include "coupled/dominant_eigenvalue.hpp"

namespace paraopt {

/// The slowest error among those that go as e^(iθl) from interface to interface.
[[nodiscard]] SlowestError slowest_at_frequency(const Eigen::MatrixXd& fine, const Eigen::MatrixXd& coarse,
                                                double frequency, DominantSearch search);

/// A SlowestFinder, for a horizon without end.
[[nodiscard]] SlowestError slowest_of_all_frequencies(const OptimalitySystem& system, const Eigen::MatrixXd& fine,
                                                      const Eigen::MatrixXd& coarse, DominantSearch search);

}  // namespace paraopt
