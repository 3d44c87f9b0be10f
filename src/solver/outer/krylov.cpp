#include "solver/outer/krylov.hpp"

#include "support/stopwatch.hpp"

namespace paraopt {

KrylovCycle::KrylovCycle(SolverParts& parts, double adjoint_weight)
    : parts_(parts),
      adjoint_weight_(adjoint_weight),
      arnoldi_(parts.communicator, 2 * parts.system.size, parts.matching.interface_count()) {}

void KrylovCycle::weigh(States& x, double weight) const {
    if (weight != 1) x.bottomRows(parts_.system.size) *= weight;
}

double KrylovCycle::start(const States& f) {
    arnoldi_.residual() = f;
    weigh(arnoldi_.residual(), adjoint_weight_);
    directions_.clear();
    return residual_ = arnoldi_.start();
}

void KrylovCycle::get_right_hand_side(States& v) const {
    v = arnoldi_.direction();
    weigh(v, 1 / adjoint_weight_);
}

double KrylovCycle::extend(States direction, double goal) {
    // A relative error in a product adds that share of the present residual to the final one (Simoncini and Szyld,
    // 2003).
    constexpr double share_of_goal = 0.05;
    constexpr double loosest = 1e-4;
    const double error = std::min(share_of_goal * goal / residual_, loosest) * arnoldi_.direction_norm() /
                         std::max(adjoint_weight_, 1.0);
    const Propagation task = {.terms = Terms::linear, .tolerance = error / std::sqrt(parts_.system.intervals)};
    timed(parts_.timings.fine,
          [&] { parts_.matching.evaluate(*parts_.fine, task, direction, ends_, arnoldi_.image()); });
    weigh(arnoldi_.image(), adjoint_weight_);
    directions_.push_back(std::move(direction));
    return residual_ = arnoldi_.extend();
}

}  // namespace paraopt
