#pragma once

#include "coupled/outer_map.hpp"
#include "solver/reduction/small_model.hpp"

namespace paraopt {

/// A small model, with all that its rate needs but the coarse propagator.
struct SmallSystem {
    /// `known` may be of the first vectors of the basis.
    SmallSystem(Basis vectors, ProjectedMatrices known, const Propagator& fine_propagator)
        : basis(std::move(vectors)),
          projected(std::move(known)),
          model(basis, projected),
          system(model.problem, basis.system().intervals, SmallModel::setup()),
          fine(matrix_of(fine_propagator)) {}

    [[nodiscard]] Eigen::MatrixXd matrix_of(const Propagator& propagator) const {
        return interval_matrix(system, propagator, Assembly::doubling);
    }

    Basis basis;
    ProjectedMatrices projected;
    SmallModel model;
    OptimalitySystem system;
    Eigen::MatrixXd fine;
};

}  // namespace paraopt
