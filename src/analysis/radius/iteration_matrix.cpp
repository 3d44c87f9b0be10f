#include "paraopt/analysis/iteration_matrix.hpp"

#include <Eigen/LU>

#include "analysis/radius/newton.hpp"
#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

Pencil dense_pencil(const Scenario& scenario, const Mode& mode) {
    if (mode.intervals > max_dense_intervals) {
        fail("intervals: the dense matrix takes at most {}, got {}", max_dense_intervals, mode.intervals);
    }
    return make_pencil(scenario, mode);
}

/// The part of A that holds coefficients.
Eigen::MatrixXcd coupling_matrix(const Coefficients<ExtendedComplex>& c, Eigen::Index size) {
    Eigen::MatrixXcd a = Eigen::MatrixXcd::Zero(2 * size, 2 * size);
    for (Eigen::Index l = 0; l < size; ++l) {
        a(l, size + l) = complex_cast<double>(c.psi_p);
        a(size + l, l) = -complex_cast<double>(c.psi_q);
        if (l == 0) continue;
        a(l, l - 1) = -complex_cast<double>(c.phi_p);
        a(size + l - 1, size + l) = -complex_cast<double>(c.phi_q);
    }
    return a;
}

/// S_σ divided by the pencil's scale.
Eigen::MatrixXcd scaled_iteration_matrix(const Pencil& pencil) {
    Eigen::MatrixXcd coarse = coupling_matrix(pencil.coarse, pencil.size);
    coarse.diagonal().setOnes();
    Eigen::MatrixXcd defect = coupling_matrix(pencil.defect, pencil.size);
    if (has_terminal_cost(pencil.objective)) {
        coarse(2 * pencil.size - 1, pencil.size - 1) = -pencil.closure;
        defect(2 * pencil.size - 1, pencil.size - 1) = 0;
    }
    Eigen::MatrixXcd matrix = coarse.partialPivLu().solve(defect);
    if (!pencil.is_finite || !matrix.allFinite())
        fail("the iteration matrix is infinite or beyond the range of a double");
    return -matrix;
}

/// Aberth's iteration on x^degree·F(1/x), until no Newton correction passes `tolerance`.
void refine_eigenvalues(const Pencil& pencil, std::vector<ExtendedComplex>& roots, Extended tolerance) {
    const auto degree = static_cast<Extended>(roots.size());
    std::vector<bool> settled(roots.size());
    for (std::size_t sweep = 0; std::ranges::count(settled, false) > 0; ++sweep) {
        if (sweep > 1000 + 20 * roots.size())
            fail("the eigenvalues cannot be computed to nine digits; the default method gives rho");
        for (std::size_t i = 0; i < roots.size(); ++i) {
            if (settled[i]) continue;
            const ExtendedComplex aside = polar(Extended(1), static_cast<Extended>(i + 1));
            if (abs(roots[i]) < tolerance) roots[i] = tolerance * aside;  // nearer to 0, the derivative cancels
            const ExtendedComplex newton = roots[i] / (degree - logarithmic_derivative(pencil, Extended(1) / roots[i]));
            settled[i] = !(abs(newton) > tolerance);
            if (!isfinite(abs(newton))) continue;
            if (sweep == 0 && !settled[i]) {  // part equal values, and let conjugates become real
                roots[i] += 0.1 * std::min<Extended>(abs(newton), abs(roots[i])) * aside;
                continue;
            }
            ExtendedComplex repulsion = 0;
            for (const ExtendedComplex& other : roots) {
                if (other != roots[i]) repulsion += conj(roots[i] - other) / norm(roots[i] - other);
            }
            roots[i] -= settled[i] ? newton : newton / (Extended(1) - newton * repulsion);
        }
    }
}

}  // namespace

Eigen::MatrixXcd iteration_matrix(const Scenario& scenario, const Mode& mode) {
    const Pencil pencil = dense_pencil(scenario, mode);
    return static_cast<double>(pencil.scale) * scaled_iteration_matrix(pencil);
}

std::vector<std::complex<double>> iteration_eigenvalues(const Scenario& scenario, const Mode& mode) {
    const Pencil pencil = dense_pencil(scenario, mode);
    const Eigen::MatrixXcd matrix = scaled_iteration_matrix(pencil);
    const Eigen::VectorXcd dense =
        pencil.is_real ? dense_eigenvalues(Eigen::MatrixXd(matrix.real())) : dense_eigenvalues(matrix);
    const auto larger = [](auto x, auto y) { return abs(x) > abs(y); };
    std::vector<ExtendedComplex> roots;
    for (const auto value : dense) roots.push_back(complex_cast<Extended>(value));
    std::ranges::stable_sort(roots, larger);
    const double radius = spectral_radius(scenario, mode);
    roots.resize(radius > 0 ? static_cast<std::size_t>(pencil.degree()) : 0);
    const Extended tolerance = 1e-13 * radius / pencil.scale;
    refine_eigenvalues(pencil, roots, tolerance);

    std::vector<std::complex<double>> values;
    for (ExtendedComplex root : roots) {
        if (abs(root) < 2 * tolerance) root = 0;
        if (pencil.is_real && abs(root.imag()) < tolerance) root.imag(0);
        values.push_back(complex_cast<double>(root * pencil.scale));
    }
    std::ranges::stable_sort(values, larger);
    for (std::size_t i = 1; pencil.is_real && i < values.size(); ++i) {
        if (values[i].imag() * values[i - 1].imag() < 0 && abs(values[i] - conj(values[i - 1])) < 1e-12 * radius) {
            values[i - 1].imag(abs(values[i - 1].imag()));
            values[i] = conj(values[i - 1]);
            ++i;
        }
    }
    values.resize(static_cast<std::size_t>(matrix.rows()));
    if (!(abs(abs(values.front()) - radius) <= 1e-9 * radius)) {
        fail("the dense eigenvalues cannot be computed to nine digits; the default method gives rho");
    }
    return values;
}

}  // namespace paraopt
