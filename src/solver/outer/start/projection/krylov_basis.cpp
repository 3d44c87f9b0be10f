#include "solver/outer/start/projection/krylov_basis.hpp"

#include "solver/algebra/gather.hpp"

namespace paraopt {

std::shared_ptr<const ShiftedSystem> KrylovBasis::shift_for(const OptimalitySystem& system, double share) {
    constexpr double shift_over_interval = 0.5;  // s/ΔT; the interfaces see times from ΔT up
    return system.space.value().shifted(1, share * shift_over_interval * system.interval_length, "the shifted K");
}

KrylovBasis::KrylovBasis(const OptimalitySystem& system, const ShiftedSystem& shifted, const Eigen::MatrixXd& loads,
                         Index most_vectors)
    : system_(system), shifted_(shifted), all_{Eigen::MatrixXd(system.size, most_vectors)} {
    for (int chain = 0; chain < 2 && !system.is_symmetric(); ++chain)
        chains_.push_back({Eigen::MatrixXd(system.size, most_vectors)});
    // The chains reach even a smooth load only up to their rounding, which a small γ magnifies.
    for (Index j = 0; j < loads.cols() && !chains_.empty() && !system.mass.is_given(); ++j)
        add_vector(all_, loads.col(j));
    add_level(loads);
}

void KrylovBasis::deepen_to(Index levels) {
    while (levels_ < levels && last_level_size() > 0 && !is_full()) add_level({});
}

void KrylovBasis::add_level(const Eigen::MatrixXd& loads) {
    ++levels_;
    if (chains_.empty()) return extend(all_, Operand::matrix, loads);
    parallel_for(2, [&](Index i) { extend(chains_[i], i == 0 ? Operand::matrix : Operand::transpose, loads); });
    all_.last_level = all_.count;
    for (const Levels& chain : chains_) {
        for (Index j = chain.last_level; j < chain.count; ++j) add_vector(all_, chain.vectors.col(j));
    }
}

void KrylovBasis::extend(Levels& chain, Operand operand, const Eigen::MatrixXd& loads) const {
    const Eigen::MatrixXd solved =
        system_.space.value().solved(shifted_, loads.size() > 0 ? loads : system_.weighted(chain.last()), operand);
    chain.last_level = chain.count;
    for (Index j = 0; j < solved.cols(); ++j) add_vector(chain, solved.col(j));
}

void KrylovBasis::add_vector(Levels& levels, Eigen::VectorXd vector) const {
    constexpr double rounding = 1e-13;  // of the vector; a smaller rest is nothing new
    const auto norm = [&] {
        return std::sqrt(summed(vector.dot(system_.weighted(vector).col(0)), system_.space_ranks));
    };
    const double before = norm();
    const auto known = levels.vectors.leftCols(levels.count);
    for (int pass = 0; pass < 2; ++pass) {
        Eigen::VectorXd overlaps = known.transpose() * system_.weighted(vector).col(0);
        system_.space_ranks.sum(values_of(overlaps));
        vector.noalias() -= known * overlaps;
    }
    const double rest = norm();
    if (rest > rounding * before && levels.count < levels.vectors.cols())
        levels.vectors.col(levels.count++) = vector / rest;
}

}  // namespace paraopt
