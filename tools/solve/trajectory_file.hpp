#pragma once

#include <string>

#include "analyses/matrix_source.hpp"
#include "paraopt/solver/settings.hpp"
#include "rows/session.hpp"

namespace paraopt::cli {

/// The components that a vector must have, and why.
struct VectorLength {
    Eigen::Index size;
    std::string reason;
};

/// `text` is a number, for a constant vector, or names a held vector, or a file of numbers in a row or a column.
[[nodiscard]] Eigen::VectorXd load_vector(const Session& session, const std::string& text, const VectorLength& length);

/// The run for which a function of time is sampled.
struct Sampling {
    double horizon;
    const SolverSettings& settings;
};

/// One such vector, which is constant in time, or a file whose rows are a time and a vector, or a held Trajectory or
/// FunctionOfTime.
[[nodiscard]] Trajectory load_trajectory(const Session& session, const std::string& text, const VectorLength& length,
                                         const Sampling& sampling, Values values = Values::finite);

}  // namespace paraopt::cli
