#include "solver/outer/projection/krylov_basis.hpp"

namespace paraopt {

LinearSystem<double> KrylovBasis::factorised_shift(const OptimalitySystem& system) {
    constexpr double shift_over_interval = 0.5;  // s/ΔT; the interfaces see times from ΔT up
    const SpatialOperator& space = system.space.value();
    return space.factorised<double>({{1, &space.mass}, {shift_over_interval * system.interval_length, &space.k}},
                                    "the shifted K");
}

KrylovBasis::KrylovBasis(const OptimalitySystem& system, const LinearSystem<double>& shifted,
                         const Eigen::MatrixXd& loads, Index most_vectors)
    : system_(system), shifted_(shifted), vectors_(system.size, most_vectors) {
    add_level(loads);
}

void KrylovBasis::deepen_to(Index levels) {
    while (levels_ < levels && last_level_size() > 0 && !is_full())
        add_level(system_.weighted(vectors_.middleCols(last_level_, last_level_size())));
}

void KrylovBasis::add_level(const Eigen::MatrixXd& loads) {
    const SpatialOperator& space = system_.space.value();
    last_level_ = count_;
    ++levels_;
    for (Index first = 0; first < loads.cols(); first += Lanes::count) {
        const Index count = std::min(Lanes::count, loads.cols() - first);
        Pack pack(space.size());
        for (Index lane = 0; lane < count; ++lane) {
            for (Index i = 0; i < space.size(); ++i) pack[space.place(i)][lane] = loads(i, first + lane);
        }
        shifted_.solve(pack.data());
        for (Index lane = 0; lane < count; ++lane)
            add_vector(Eigen::VectorXd::NullaryExpr(space.size(), [&](Index i) { return pack[space.place(i)][lane]; }));
    }
}

void KrylovBasis::add_vector(Eigen::VectorXd vector) {
    constexpr double rounding = 1e-13;  // of the vector; a smaller rest is nothing new
    const auto norm = [&] { return std::sqrt(vector.dot(system_.weighted(vector).col(0))); };
    const double before = norm();
    for (int pass = 0; pass < 2; ++pass) {
        const Eigen::VectorXd overlaps = vectors().transpose() * system_.weighted(vector).col(0);
        vector.noalias() -= vectors() * overlaps;
    }
    const double rest = norm();
    if (rest > rounding * before && count_ < vectors_.cols()) vectors_.col(count_++) = vector / rest;
}

}  // namespace paraopt
