#pragma once

#include "solver/outer/start/descent/simulation.hpp"

namespace paraopt {

/// A stationary point from which the cost falls.
struct Saddle {
    Eigen::MatrixXd controls;
    Eigen::MatrixXd direction;  ///< of length 1, by the simulation's inner product
    double curvature;           ///< of the cost along it; that of the controls' own cost is 1
};

/// Looks for a negative eigenvalue of the cost's Hessian at a solution, by Lanczos' method. The Hessian is the identity
/// plus a part that smooths in time, so a few steps find the eigenvalues that lie far from 1. An empty answer is no
/// proof of a minimum.
[[nodiscard]] std::optional<Saddle> find_saddle(Simulation& simulation, const Solution& solution);

}  // namespace paraopt
