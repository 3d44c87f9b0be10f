#include "solver/outer/start/descent/saddle.hpp"

#include "paraopt/detail/interrupt.hpp"
#include "solver/algebra/small_matrices.hpp"

namespace paraopt {

std::optional<Saddle> find_saddle(Simulation& simulation, const Solution& solution) {
    using Eigen::MatrixXd;
    constexpr Index most_steps = 60;
    constexpr Index least_steps = 4;
    constexpr double little_left = 0.05;       // of the Hessian outside the basis; it could not reach from 1 to 0
    constexpr double clearly_negative = 0.05;  // beside the error of the simulation's steps
    constexpr double rounding = 1e-7;          // of the largest eigenvalue
    const auto at = simulation.linearised_along(solution);
    if (!at) return std::nullopt;
    const auto length_of = [&](const MatrixXd& x) { return std::sqrt(simulation.dot(x, x)); };

    // An irregular vector lies mostly where the Hessian is the identity, so that part is taken out of the start.
    MatrixXd next = trial_vector(at->free.size()).reshaped(at->free.rows(), at->free.cols()).cwiseProduct(at->free);
    next -= simulation.hessian_times(*at, next);
    std::vector<MatrixXd> basis;
    MatrixXd projected = MatrixXd::Zero(most_steps, most_steps);
    double largest = 0;
    for (Index k = 0; k < most_steps; ++k) {
        stop_if_asked();
        const double length = length_of(next);
        if (!(length > std::max(k < least_steps ? 0 : little_left, rounding * largest))) break;
        basis.emplace_back(next / length);
        next = simulation.hessian_times(*at, basis.back());
        for (int pass = 0; pass < 2; ++pass) {  // the second one removes the rounding of the first
            for (Index j = 0; j <= k; ++j) {
                const double share = simulation.dot(basis[j], next);
                projected(k, j) = projected(j, k) += share;
                next -= share * basis[j];
            }
        }
        largest = std::max(largest, std::abs(projected(k, k)));
    }
    const Index count = std::ssize(basis);
    if (count == 0 || !projected.allFinite()) return std::nullopt;

    const SchurForm form = symmetric_schur_form_of(projected.topLeftCorner(count, count));
    Index least = 0;
    const double curvature = form.triangle.diagonal().minCoeff(&least);
    if (curvature > -clearly_negative - rounding * largest) return std::nullopt;
    Saddle saddle = {at->controls, MatrixXd::Zero(next.rows(), next.cols()), curvature};
    for (Index j = 0; j < count; ++j) saddle.direction += form.basis(j, least) * basis[j];
    return saddle;
}

}  // namespace paraopt
