#pragma once

#include "coupled/reduced/reduction.hpp"
#include "paraopt/coupled/long_horizon.hpp"

namespace paraopt {

/// What a LongHorizon sets up once.
struct LongHorizonParts {
    LongHorizonParts(Problem given, const LongHorizonOptions& asked);

    struct Found {
        LongHorizonRate rate;
        Eigen::MatrixXd slowest = {};  ///< columns of y above λ̂ that span the slowest error
    };
    [[nodiscard]] Found find(const Propagator& coarse) const;

    LongHorizonOptions options;
    Problem problem;  ///< in balanced units, with two intervals
    OptimalitySystem system;
    std::optional<Reduction> reduction;  ///< for a large system
    Eigen::MatrixXd fine;                ///< or else its own matrix
};

}  // namespace paraopt
