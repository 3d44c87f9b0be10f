#pragma once

#include <random>

#include "coupled/outer_map.hpp"

namespace paraopt {

struct DominantSearch {
    Index rows;  ///< of a vector
    Index columns;
    double tolerance;  ///< relative
    std::int64_t max_applications;
    double enough = HUGE_VAL;  ///< it may stop once the modulus is clearly above this
    std::function<void(std::int64_t, double, double)> on_progress = {};
};

/// A random number between −1 and 1, the same with any standard library.
[[nodiscard]] inline double uniform_entry(std::minstd_rand& engine) {
    return 2 * static_cast<double>(engine()) / std::minstd_rand::modulus - 1;
}

/// The largest modulus of the map's eigenvalues, by Arnoldi's method. It fills in the estimate, its error, and the
/// applications.
[[nodiscard]] SystemRate dominant_modulus(OuterMap& map, const DominantSearch& search);

}  // namespace paraopt
