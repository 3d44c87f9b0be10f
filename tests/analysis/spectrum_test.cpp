#include "paraopt/analysis/matrix_spectrum.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

Eigen::SparseMatrix<double> tridiagonal(int size, double below, double diagonal, double above, bool periodic = false) {
    std::vector<Eigen::Triplet<double>> entries;
    for (int i = 0; i < size; ++i) {
        entries.emplace_back(i, i, diagonal);
        if (i == 0 && !periodic) continue;
        entries.emplace_back(i, (i + size - 1) % size, below);
        entries.emplace_back((i + size - 1) % size, i, above);
    }
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
}

}  // namespace

TEST_CASE("the worst of a range is the highest of several local maxima") {
    const Measure humps = [](std::complex<double> sigma_hat, double) {
        const double x = std::log10(sigma_hat.real());
        return std::max(1 - (x + 2) * (x + 2), 1.0001 - 3 * std::abs(x - 1.01));
    };
    const WorstCase worst = worst_in_range(1e-4, 1e4, humps);
    CHECK_CLOSE(worst.value.value(), 1.0001, 1e-9);
    CHECK(worst_in_range(1e-4, 1e-3, humps).sigma_hat == 1e-3);
    CHECK(worst_in_range(0, 5, bound_measure({}, 5)).sigma_hat == 0.0);
    CHECK(!worst_in_range(-1, 1, bound_measure({Objective::terminal, exact(), implicit_euler(2)}, 1, BoundForms::paper))
               .value);
}

TEST_CASE("a singular K has an exact zero, and a normal one has complex eigenvalues") {
    CHECK(matrix_spectrum(tridiagonal(40, -1e3, 2e3, -1e3, true)).eigenvalues.front() == 0.0);
    const auto values = matrix_spectrum(tridiagonal(4, -2, 2, 0, true)).eigenvalues;
    CHECK(std::abs(values[1] - std::complex(2.0, -2.0)) < 1e-14);
}

TEST_CASE("a K that is not normal is refused, however stiff") {
    auto k = tridiagonal(3, 0, 1, 0);
    k.coeffRef(0, 0) = 1e12;
    k.coeffRef(1, 2) = 1;
    CHECK_THROWS_AS(static_cast<void>(matrix_spectrum(k)), NotNormal);
    CHECK_THROWS_AS(static_cast<void>(matrix_spectrum(tridiagonal(9000, -1.1, 2, -0.9))), NotNormal);
}

TEST_CASE("the interval of a large K encloses its spectrum closely") {
    const auto laplacian = tridiagonal(200, -1, 2, -1);
    const auto mass = tridiagonal(200, 1, 4, 1);
    const Eigen::SparseMatrix<double> none;
    const Eigen::SparseMatrix<double> fourth_order = laplacian * laplacian + laplacian;  // not diagonally dominant
    const auto singular = tridiagonal(200, -1, 2, -1, true);
    const auto indefinite = tridiagonal(200, -1, 1, -1);
    for (const auto* k : {&laplacian, &fourth_order, &singular, &indefinite}) {
        for (const auto* weight : {&none, &mass}) {
            const auto all = matrix_spectrum(*k, *weight).eigenvalues;
            const Spectrum ends = matrix_spectrum(*k, *weight, {.interval_above = 10});
            REQUIRE(ends.is_interval());
            CHECK(ends.lowest <= all.front().real());
            CHECK_CLOSE(ends.lowest, all.front().real(), k == &indefinite ? 2e-3 : 1e-6);
            CHECK(ends.highest >= all.back().real() * (1 - 1e-14));
            CHECK(ends.highest <= all.back().real() * (weight == &none ? 2 : 1.002));
        }
    }
}

TEST_CASE("the interval does not depend on the units, nor on an identity as the mass") {
    const auto k = tridiagonal(200, -1, 2, -1);
    const Spectrum plain = matrix_spectrum(k, {}, {.interval_above = 10});
    const Spectrum weighted = matrix_spectrum(k, tridiagonal(200, 0, 1, 0), {.interval_above = 10});
    CHECK_CLOSE(weighted.lowest, plain.lowest, 1e-9);
    CHECK_CLOSE(weighted.highest, plain.highest, 1e-3);
    for (const auto& mass : {Eigen::SparseMatrix<double>(), tridiagonal(200, 1, 4, 1)}) {
        const Spectrum expected = matrix_spectrum(k, mass, {.interval_above = 10});
        for (const double unit : {1e-20, 1e20}) {
            for (const Spectrum& ends :
                 {matrix_spectrum(unit * k, mass, {.interval_above = 10}),
                  matrix_spectrum(unit * unit * k, unit * (mass.size() > 0 ? mass : tridiagonal(200, 0, 1, 0)),
                                  {.interval_above = 10})}) {
                CHECK_CLOSE(ends.lowest / unit, expected.lowest, 1e-9);
                CHECK_CLOSE(ends.highest / unit, expected.highest, 1e-9);
            }
        }
    }
}

}  // namespace paraopt::testing
