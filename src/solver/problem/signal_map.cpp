#include "solver/problem/signal_map.hpp"

namespace paraopt {

Eigen::VectorXd SignalMap::seen(const Eigen::Ref<const Eigen::VectorXd>& x) const {
    return is_full() ? Eigen::VectorXd(x) : Eigen::VectorXd(factor.transpose() * x);
}

Eigen::VectorXd SignalMap::fed(Eigen::VectorXd u) const {
    if (is_full()) return u;
    return factor * u;
}

double signal_norm(const SparseMatrix& factor, const SparseMatrix& mass) {
    constexpr int power_steps = 20;  // only the order of magnitude matters
    SparseMatrix scaled = factor;
    if (mass.size() > 0 && factor.size() > 0)
        scaled = Eigen::VectorXd(mass.diagonal()).cwiseSqrt().cwiseInverse().asDiagonal() * factor;
    scaled.makeCompressed();
    const double largest = scaled.nonZeros() > 0 ? scaled.coeffs().abs().maxCoeff() : 0;
    if (largest == 0) return 1;
    scaled /= largest;
    Eigen::VectorXd x(scaled.cols());
    for (Index i = 0; i < x.size(); ++i) x[i] = irregular_entry(i);
    for (int step = 0; step < power_steps; ++step) x = scaled.transpose() * (scaled * x.normalized());
    return largest * std::max(std::sqrt(x.norm()), 1.0);  // no norm is below the largest entry
}

}  // namespace paraopt
