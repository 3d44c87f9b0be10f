#include "coupled/all_eigenvalues.hpp"

#include <random>
#include <utility>

#include "analysis/spectrum/dense_eigenvalues.hpp"

namespace paraopt {
namespace {

/// Osborne's balancing: a similarity by powers of two, after which each row is about as large as its column. The QR
/// algorithm's error is relative to the largest entry, and this makes that small.
void balance_rows_and_columns(Eigen::MatrixXd& matrix) {
    constexpr int most_sweeps = 50;
    constexpr double clear_gain = 0.9;
    bool has_changed = true;
    for (int sweep = 0; sweep < most_sweeps && std::exchange(has_changed, false); ++sweep) {
        for (Index i = 0; i < matrix.rows(); ++i) {
            const double row = matrix.row(i).norm();
            const double column = matrix.col(i).norm();
            if (!std::isnormal(row / column)) continue;
            const double factor = std::exp2(std::round(std::log2(row / column) / 2));
            if (!(column * factor + row / factor < clear_gain * (column + row))) continue;
            matrix.col(i) *= factor;
            matrix.row(i) /= factor;
            has_changed = true;
        }
    }
}

double spectral_radius(Eigen::MatrixXd matrix) {
    balance_rows_and_columns(matrix);
    return dense_eigenvalues(matrix).cwiseAbs().maxCoeff();
}

}  // namespace

SystemRate modulus_of_whole_matrix(OuterMap& map, const DominantSearch& search) {
    constexpr double rounding = 1e-14;  // of Ã − A, whose terms are of order 1
    constexpr double safety = 4;        // one random change may happen to move it little
    const Index size = search.rows * search.columns;
    Eigen::MatrixXd matrix(size, size);
    double solve_error = 0;
    for (Index j = 0; j < size; ++j) {
        States x = States::Zero(search.rows, search.columns);
        x.data()[j] = 1;
        solve_error = std::max(solve_error, map.apply(x));
        matrix.col(j) = Eigen::VectorXd::Map(x.data(), size);
    }
    if (!std::isfinite(matrix.norm())) return {.estimate = HUGE_VAL, .error = HUGE_VAL, .applications = size};
    const double modulus = spectral_radius(matrix);
    std::minstd_rand engine;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must repeat
    for (double& entry : matrix.reshaped()) entry *= 1 + (rounding + solve_error) * uniform_entry(engine);
    const double error = rounding * (1 + modulus) + safety * std::abs(spectral_radius(matrix) - modulus);
    return {.estimate = modulus, .error = error, .applications = size};
}

}  // namespace paraopt
