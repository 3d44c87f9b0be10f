#pragma once

#include <cmath>
#include <cstdint>

namespace paraopt {

/// What is minimised beside the cost of the control, (γ/2)∫‖u‖².
enum class Objective {
    tracking,  ///< the running cost ½∫‖y − y_d‖²
    terminal,  ///< the terminal cost ½‖y(T) − y_target‖²
    combined,  ///< both
};

/// Whether the state drives the adjoint at all times.
[[nodiscard]] constexpr bool has_running_cost(Objective objective) { return objective != Objective::terminal; }

/// Whether λ(T) depends on y(T).
[[nodiscard]] constexpr bool has_terminal_cost(Objective objective) { return objective != Objective::tracking; }

/// λ/λ̂. Scaling by √γ makes the equations of a running cost symmetric.
[[nodiscard]] inline double adjoint_scale(Objective objective, double gamma) {
    return has_running_cost(objective) ? std::sqrt(gamma) : 1.0;
}

/// γ̂ for an interval of the given length.
[[nodiscard]] inline double scaled_gamma(Objective objective, double gamma, double interval_length) {
    return interval_length / (has_running_cost(objective) ? std::sqrt(gamma) : gamma);
}

/// Numbers that multiply the three terms of the cost. They keep the modes of K apart.
struct ScalarWeights {
    double output = 1;    ///< Q, on the running cost
    double terminal = 1;  ///< F, on the terminal cost
    double control = 1;   ///< R, beside γ

    /// The γ of the same problem with no weights, which is γ·R/Q, or γ·R/F for terminal cost.
    [[nodiscard]] double plain_gamma(Objective objective, double gamma) const {
        return gamma * control / (has_running_cost(objective) ? output : terminal);
    }
    /// ŵ = F/√(Q·γ·R). With combined cost, the scaled adjoint ends at λ̂(T) = ŵ·y(T).
    [[nodiscard]] double terminal_weight_hat(double gamma) const {
        return terminal / std::sqrt(output * gamma * control);
    }
};

/// The w of λ̂(T) = w·y(T). It is 0 for tracking, 1 for terminal cost, and ŵ for combined cost.
/// Throws if that ŵ is negative or not finite.
[[nodiscard]] double closure_weight(Objective objective, double terminal_weight_hat);

/// The α of the preconditioner P(α) that suits the objective.
[[nodiscard]] constexpr double default_alpha(Objective objective) { return has_running_cost(objective) ? -1 : 1e-4; }

/// L̂, the number of interfaces at which y and λ̂ are unknown. Throws if there is none.
[[nodiscard]] std::int64_t unknown_interfaces(Objective objective, std::int64_t intervals);

}  // namespace paraopt
