// The small eigenvalues of K beside the huge ones that a penalty makes.

#include <numbers>

#include "paraopt/analysis/matrix_spectrum.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

Eigen::MatrixXd three_bands(Eigen::Index size, double beside, double diagonal) {
    Eigen::MatrixXd matrix = diagonal * Eigen::MatrixXd::Identity(size, size);
    if (size == 0) return matrix;
    matrix.diagonal(1).setConstant(beside);
    matrix.diagonal(-1).setConstant(beside);
    return matrix;
}

}  // namespace

TEST_CASE("a penalty on the ends of a rod leaves the eigenvalues of its inner nodes, on every route") {
    Random random(30);
    for (int sample = 0; sample < samples(40); ++sample) {
        const Eigen::Index inner = random.pick({7, 20, 45});
        const double unit = random.decades(-6, 6);
        const double reaction = random.pick({0.0, 0.3, -0.7});
        const double beside = random.pick({0.0, 0.25});  // in the mass matrix
        Eigen::MatrixXd k = three_bands(inner + 2, -1, 2 + reaction);
        k(0, 0) += random.decades(16, 30);
        k(inner + 1, inner + 1) += random.chance(0.2) ? 1e200 : random.decades(16, 30);
        const Eigen::SparseMatrix<double> stiffness = Eigen::MatrixXd(unit * k).sparseView();
        const Eigen::SparseMatrix<double> mass = three_bands(beside > 0 ? inner + 2 : 0, beside, 1).sparseView();
        const auto exact = [&](Eigen::Index mode) {
            const double wave = std::cos(std::numbers::pi * static_cast<double>(mode) / static_cast<double>(inner + 1));
            return unit * (2 + reaction - 2 * wave) / (1 + 2 * beside * wave);
        };
        INFO("sample ", sample);

        const Spectrum all = matrix_spectrum(stiffness, mass);
        for (Eigen::Index i = 0; i < inner; ++i) CHECK_CLOSE(all.eigenvalues[i].real(), exact(i + 1), 1e-10);
        CHECK(all.doubt(1 / unit) < 1e-10);

        const Spectrum ends = matrix_spectrum(stiffness, mass, {.interval_above = 1});
        CHECK(ends.lowest <= exact(1));
        CHECK_CLOSE(ends.lowest, exact(1), 1e-6);
        CHECK(ends.highest >= (1 - 1e-12) * all.eigenvalues.back().real());
        CHECK(!ends.is_from_discs);
    }
}

TEST_CASE("complex eigenvalues and a zero one keep their digits beside a huge one") {
    const Eigen::MatrixXd k{{1e30, 0, 0, 0}, {0, 2, 3, 0}, {0, -3, 2, 0}, {0, 0, 0, 0}};
    const auto values = matrix_spectrum(k.sparseView()).eigenvalues;
    CHECK(values[0] == 0.0);
    CHECK(std::abs(values[1] - std::complex(2.0, -3.0)) < 1e-13);
    CHECK(std::abs(values[2] - std::complex(2.0, 3.0)) < 1e-13);
}

TEST_CASE("a penalty that ties two nodes rounds K itself, and then no factor is given") {
    const auto tied = [](double penalty, Eigen::Index interval_above) {
        Eigen::MatrixXd k = three_bands(9, -1, 2);
        k.block(3, 3, 2, 2) += three_bands(2, -penalty, penalty);
        return matrix_spectrum(k.sparseView(), {}, {interval_above});
    };
    for (const Eigen::Index interval_above : {1, 100}) {
        CHECK(worst_case(tied(1e8, interval_above), 1, bound_measure({}, 1)).value.has_value());
        CHECK(!worst_case(tied(1e20, interval_above), 1, bound_measure({}, 1)).value.has_value());
    }
    CHECK(Spectrum{.eigenvalues = {100.0}, .errors = {0.99}}.is_resolved(1));
    CHECK(!Spectrum{.eigenvalues = {100.0}, .errors = {1.01}}.is_resolved(1));
    CHECK(Spectrum{.eigenvalues = {100.0}, .errors = {1.01}}.is_resolved(1e-3));
}

}  // namespace paraopt::testing
