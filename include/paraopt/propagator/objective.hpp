#pragma once

#include <cmath>
#include <cstdint>

namespace paraopt {

/// What is minimised beside the control cost (γ/2)∫‖u‖²: ½∫‖y − y_d‖², or ½‖y(T) − y_target‖².
enum class Objective { tracking, terminal };

/// λ/λ̂. Scaling by √γ makes the tracking equations symmetric.
[[nodiscard]] inline double adjoint_scale(Objective objective, double gamma) {
    return objective == Objective::tracking ? std::sqrt(gamma) : 1.0;
}

/// γ̂ for an interval of the given length.
[[nodiscard]] inline double scaled_gamma(Objective objective, double gamma, double interval_length) {
    return interval_length / (objective == Objective::tracking ? std::sqrt(gamma) : gamma);
}

/// The α of the preconditioner P(α) that suits the objective.
[[nodiscard]] constexpr double default_alpha(Objective objective) {
    return objective == Objective::tracking ? -1 : 1e-4;
}

/// L̂, the number of interfaces at which y and λ̂ are unknown. Throws if there is none.
[[nodiscard]] std::int64_t unknown_interfaces(Objective objective, std::int64_t intervals);

}  // namespace paraopt
