#include "solver/reduction/krylov_basis.hpp"

namespace paraopt {

std::shared_ptr<const ShiftedSystem> KrylovBasis::shift_for(const OptimalitySystem& system, double share) {
    constexpr double shift_over_interval = 0.5;  // s/ΔT; the interfaces see times from ΔT up
    return system.space.value().shifted(1, share * shift_over_interval * system.interval_length, "the shifted K");
}

KrylovBasis::KrylovBasis(const OptimalitySystem& system, const ShiftedSystem& shifted, const Eigen::MatrixXd& loads,
                         Index most_vectors)
    : system_(system), shifted_(shifted), all_{{system, most_vectors}} {
    if (!system.is_symmetric()) chains_ = {all_, all_};
    // The chains reach even a smooth load only up to their rounding, which a small γ magnifies.
    if (!chains_.empty() && !system.mass.is_given()) all_.basis.add(loads);
    add_level(loads);
}

void KrylovBasis::deepen_to(Index levels) {
    while (levels_ < levels && can_deepen()) add_level({});
}

void KrylovBasis::deepen_past(Index vectors) {
    while (basis().size() < vectors && can_deepen()) add_level({});
}

void KrylovBasis::add_level(const Eigen::MatrixXd& loads) {
    ++levels_;
    if (chains_.empty()) return extend(all_, Operand::matrix, loads);
    parallel_for(2, [&](Index i) { extend(chains_[i], i == 0 ? Operand::matrix : Operand::transpose, loads); });
    all_.last_level = all_.basis.size();
    for (const Levels& chain : chains_) all_.basis.add(chain.last());
}

void KrylovBasis::extend(Levels& chain, Operand operand, const Eigen::MatrixXd& loads) const {
    const Part part = operand == Operand::matrix ? Part::state : Part::adjoint;
    const Eigen::MatrixXd solved = system_.space.value().solved(
        shifted_, loads.size() > 0 ? loads : system_.weighted(chain.last(), part), operand);
    chain.last_level = chain.basis.size();
    chain.basis.add(solved);
}

}  // namespace paraopt
