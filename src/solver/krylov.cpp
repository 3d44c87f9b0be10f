#include "solver/krylov.hpp"

#include "solver/stopwatch.hpp"

namespace paraopt {

KrylovCycle::KrylovCycle(SolverParts& parts)
    : parts_(parts), arnoldi_(parts.communicator, 2 * parts.system.size, parts.matching.interface_count()) {}

void KrylovCycle::start(const States& f) {
    arnoldi_.residual() = f;
    residual_ = arnoldi_.start();
    directions_.clear();
}

double KrylovCycle::extend(States direction, double goal) {
    // A relative error in a product adds that share of the present residual to the final one (Simoncini and Szyld,
    // 2003).
    constexpr double share_of_goal = 0.05;
    constexpr double loosest = 1e-4;
    const double error = std::min(share_of_goal * goal / residual_, loosest) * arnoldi_.direction_norm();
    const Propagation task = {.terms = Terms::linear, .tolerance = error / std::sqrt(parts_.system.intervals)};
    timed(parts_.timings.fine,
          [&] { parts_.matching.evaluate(*parts_.fine, task, direction, ends_, arnoldi_.image()); });
    directions_.push_back(std::move(direction));
    return residual_ = arnoldi_.extend();
}

}  // namespace paraopt
