#include "support/dense_oracle.hpp"

#include <Eigen/LU>
#include <boost/multiprecision/complex_adaptor.hpp>

#include "propagator/formulas.hpp"
#include "support/wide.hpp"

namespace paraopt::testing {
namespace {

using OracleReal = Wide<192>;
using OracleComplex = boost::multiprecision::number<boost::multiprecision::complex_adaptor<OracleReal::backend_type>,
                                                    boost::multiprecision::et_off>;
using OracleMatrix = std::vector<std::vector<OracleComplex>>;

OracleReal size_of(const OracleComplex& z) { return abs(z.real()) + abs(z.imag()); }

/// Turns rows i and i + 1 so that column `column` of the second becomes zero. Returns the rotation.
std::pair<OracleComplex, OracleComplex> rotate_rows(OracleMatrix& a, std::size_t i, std::size_t column) {
    const OracleReal length = sqrt(norm(a[i][column]) + norm(a[i + 1][column]));
    if (length == 0) return {OracleComplex(1), OracleComplex(0)};
    const OracleComplex c = a[i][column] / length;
    const OracleComplex s = a[i + 1][column] / length;
    for (std::size_t j = column; j < a[i].size(); ++j) {
        const OracleComplex upper = a[i][j];
        a[i][j] = conj(c) * upper + conj(s) * a[i + 1][j];
        a[i + 1][j] = c * a[i + 1][j] - s * upper;
    }
    a[i + 1][column] = OracleReal(0);
    return {c, s};
}

void rotate_columns(OracleMatrix& a, std::size_t j, const std::pair<OracleComplex, OracleComplex>& rotation) {
    const auto& [c, s] = rotation;
    for (auto& row : a) {
        const OracleComplex left = row[j];
        row[j] = left * c + row[j + 1] * s;
        row[j + 1] = row[j + 1] * conj(c) - left * conj(s);
    }
}

/// The shifted QR algorithm. Eigen's would take a minute to compile for this type.
OracleReal largest_eigenvalue(OracleMatrix a) {
    OracleReal scale = 0;
    for (const auto& row : a) {
        for (const auto& entry : row) scale += size_of(entry);
    }
    for (std::size_t j = 0; j + 2 < a.size(); ++j) {
        for (std::size_t i = a.size() - 2; i > j; --i) rotate_columns(a, i, rotate_rows(a, i, j));
    }
    OracleReal largest = 0;
    for (int round = 1; !a.empty(); ++round) {
        if (round > 5000) throw std::runtime_error("the oracle's QR iteration did not converge");
        const std::size_t n = a.size() - 1;
        if (n == 0 || size_of(a[n][n - 1]) <= 1e-54 * scale) {
            largest = std::max(largest, abs(a[n][n]));
            a.pop_back();
            for (auto& row : a) row.pop_back();
            continue;
        }
        const OracleComplex half = (a[n - 1][n - 1] - a[n][n]) / OracleReal(2);
        const OracleComplex root = sqrt(half * half + a[n][n - 1] * a[n - 1][n]);
        OracleComplex shift = a[n][n] + (size_of(half + root) < size_of(half - root) ? half + root : half - root);
        if (round % 10 == 0) shift += a[n][n - 1] * OracleComplex(0.6, 0.3);
        std::vector<std::pair<OracleComplex, OracleComplex>> rotations;
        for (std::size_t i = 0; i <= n; ++i) a[i][i] -= shift;
        for (std::size_t i = 0; i < n; ++i) rotations.push_back(rotate_rows(a, i, i));
        for (std::size_t i = 0; i < n; ++i) rotate_columns(a, i, rotations[i]);
        for (std::size_t i = 0; i <= n; ++i) a[i][i] += shift;
    }
    return largest;
}

}  // namespace

DenseMaps scalar_maps(Objective objective, const Propagator& propagator, const Mode& mode) {
    const auto c = coefficients(objective, propagator, mode.sigma_hat, mode.gamma_hat);
    const auto matrix = [](std::complex<double> z) { return Eigen::MatrixXcd::Constant(1, 1, z); };
    return {matrix(c.phi_p), matrix(c.psi_p), matrix(c.phi_q), matrix(c.psi_q)};
}

Eigen::MatrixXcd matching_matrix(Objective objective, const DenseMaps& maps, std::int64_t intervals,
                                 std::optional<std::complex<double>> alpha) {
    const Eigen::Index m = maps.phi_p.rows();
    const Eigen::Index n = unknown_interfaces(objective, intervals);
    Eigen::MatrixXcd a = Eigen::MatrixXcd::Identity(2 * n * m, 2 * n * m);
    const auto block = [&](Eigen::Index i, Eigen::Index j) { return a.block(i * m, j * m, m, m); };
    for (Eigen::Index l = 0; l < n; ++l) {
        block(l, n + l) += maps.psi_p;
        block(n + l, l) -= maps.psi_q;
        if (l > 0) block(l, l - 1) -= maps.phi_p;
        if (l > 0) block(n + l - 1, n + l) -= maps.phi_q;
    }
    if (alpha) {
        block(0, n - 1) -= *alpha * maps.phi_p;
        block(2 * n - 1, n) -= std::conj(*alpha) * maps.phi_q;
    } else if (objective != Objective::tracking) {
        block(2 * n - 1, n - 1) = -Eigen::MatrixXcd::Identity(m, m);
    }
    return a;
}

Eigen::MatrixXcd dense_solve(const Eigen::MatrixXcd& matrix, const Eigen::MatrixXcd& right) {
    // A real factor takes a quarter of the work, which counts under the sanitizers.
    if (matrix.imag().isZero(0) && right.imag().isZero(0))
        return Eigen::MatrixXd(Eigen::MatrixXd(matrix.real()).partialPivLu().solve(Eigen::MatrixXd(right.real())));
    return matrix.partialPivLu().solve(right);
}

double wide_radius(const Scenario& scenario, const Mode& mode) {
    using Part = Ball<Wide<768>>;
    using Scalar = ComplexOf<Part>;
    const auto n = static_cast<std::size_t>(unknown_interfaces(scenario.objective, mode.intervals));
    const auto matching = [&](const Propagator& propagator) {
        const auto c = interval_coefficients(
            scenario.objective, propagator, Scalar(mode.sigma_hat.real(), mode.sigma_hat.imag()), Part(mode.gamma_hat));
        std::vector a(2 * n, std::vector<Scalar>(2 * n));
        for (std::size_t l = 0; l < n; ++l) {
            a[l][l] = a[n + l][n + l] = 1.0;
            a[l][n + l] = c.psi_p;
            a[n + l][l] = -c.psi_q;
            if (l > 0) a[l][l - 1] = -c.phi_p;
            if (l > 0) a[n + l - 1][n + l] = -c.phi_q;
        }
        if (scenario.objective == Objective::terminal) a[2 * n - 1][n - 1] = -1.0;
        if (scenario.objective == Objective::combined) a[2 * n - 1][n - 1] = -scenario.terminal_weight_hat;
        return a;
    };
    const auto fine = matching(scenario.fine);
    auto rows = matching(scenario.coarse);
    for (std::size_t i = 0; i < 2 * n; ++i) {
        for (std::size_t j = 0; j < 2 * n; ++j) rows[i].push_back(rows[i][j] - fine[i][j]);
    }
    eliminate(rows);
    OracleMatrix s(2 * n);
    for (std::size_t i = 0; i < 2 * n; ++i) {
        for (std::size_t j = 2 * n; j < 4 * n; ++j) {
            s[i].emplace_back(OracleReal(rows[i][j].re.mid()), OracleReal(rows[i][j].im.mid()));
        }
    }
    return static_cast<double>(largest_eigenvalue(s));
}

std::pair<double, double> wide_bound(const Scenario& scenario, const Mode& mode) {
    using Real = Wide<768>;
    using Scalar = ComplexOf<Ball<Real>>;
    const auto of = [&](const Propagator& propagator) {
        const Scalar sigma(mode.sigma_hat.real(), mode.sigma_hat.imag());
        const auto c = interval_coefficients(scenario.objective, propagator, sigma, Ball<Real>(mode.gamma_hat));
        return std::array{c.phi_p.re.mid(), c.phi_p.im.mid(), c.psi_p.re.mid()};
    };
    const auto fine = of(scenario.fine);
    const auto [re, im, psi] = of(scenario.coarse);
    const Real d_re = fine[0] - re;
    const Real d_im = fine[1] - im;
    const Real d_psi = fine[2] - psi;
    const Real m = scenario.objective == Objective::combined ? 1 : 0;
    const Real w = scenario.objective == Objective::combined ? scenario.terminal_weight_hat : 1;
    const Real square = re * re + im * im;
    const Real d_square = d_re * d_re + d_im * d_im;
    const Real cross = re * d_re + im * d_im;
    const Real s = std::min<Real>(sqrt(square), 1 + w * psi);
    const Real kappa = s > 0 ? (s - 1) * (square / s - 1) : Real(1);
    const Real first = sqrt((d_square + m * d_psi * d_psi) / (kappa + m * psi * psi));
    Real x = 0;
    if (w != 0 && d_psi != 0) {
        // With μ = 1/x, (m·r − w)·(1 + w·r) + w·|q|² is a·μ² + b·μ + c.
        const Real a = w * (m * d_psi * d_psi + d_square);
        const Real b = d_psi * (m * (1 + 2 * w * psi) - w * w) + 2 * w * cross;
        const Real c = (m * psi - w) * (1 + w * psi) + w * square;
        const Real mu = -psi / d_psi;
        x = 1 / mu;
        if (square + mu * (2 * cross + mu * d_square) < 1) {
            const Real large = -(b + (b < 0 ? -1 : 1) * sqrt(b * b - 4 * a * c)) / 2;
            x = psi + d_psi * c / large <= 0 ? large / c : a / large;  // the root with r ≤ 0
        }
    }
    return {static_cast<double>(std::max<Real>(first, abs(x))), static_cast<double>(x)};
}

}  // namespace paraopt::testing
