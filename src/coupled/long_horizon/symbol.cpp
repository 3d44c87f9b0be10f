#include "coupled/long_horizon/symbol.hpp"

#include <boost/math/tools/minima.hpp>
#include <numbers>
#include <numeric>

#include "analysis/spectrum/dense_eigenvalues.hpp"
#include "solver/algebra/dense.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;
using std::numbers::pi;

/// R(θ) = (Ã(θ) − A(θ))·Ã(θ)⁻¹, where
///
///     Ã(θ) = I − [ Φ_P·e^(−iθ)   −Ψ_P       ]
///                [ Ψ_Q            Φ_Q·e^(iθ) ]
///
/// It works in real numbers: a vector has its real part in one column, and its imaginary part in another.
class SymbolMap final : public DenseMap {
  public:
    SymbolMap(const MatrixXd& fine, const MatrixXd& coarse, double frequency)
        : n_(fine.rows() / 2),
          frequency_(frequency),
          defect_(real_form(fine - coarse)),
          factor_(MatrixXd::Identity(4 * n_, 4 * n_) - real_form(coarse)) {}

    double apply(States& x) override {
        x = (defect_ * solved(x).reshaped()).reshaped(2 * n_, 2);
        return 0;
    }

    [[nodiscard]] MatrixXd solved(const MatrixXd& x) override {
        return factor_.solve(x.reshaped()).reshaped(2 * n_, 2);
    }

    [[nodiscard]] MatrixXd inputs_of(const MatrixXd& z) const override {
        MatrixXd inputs = z;
        inputs.col(0).head(n_) = std::cos(frequency_) * z.col(0).head(n_) + std::sin(frequency_) * z.col(1).head(n_);
        inputs.col(1).head(n_) = std::cos(frequency_) * z.col(1).head(n_) - std::sin(frequency_) * z.col(0).head(n_);
        return inputs;
    }

  private:
    [[nodiscard]] MatrixXd real_form(const MatrixXd& map) const {
        Eigen::MatrixXcd terms = map.cast<Complex>();
        terms.topLeftCorner(n_, n_) *= std::polar(1.0, -frequency_);
        terms.bottomRightCorner(n_, n_) *= std::polar(1.0, frequency_);
        MatrixXd form(4 * n_, 4 * n_);
        form << terms.real(), -terms.imag(), terms.imag(), terms.real();
        return form;
    }

    Index n_;
    double frequency_;
    MatrixXd defect_;
    DenseLu factor_;
};

/// The z at which Ã is singular, with z for e^(−iθ). Its second row times z makes it A₀ + z·A₁.
Eigen::ArrayXcd poles_of(const MatrixXd& coarse) {
    constexpr double regular_point = -0.6180;  // no usual method has a pole there
    const Index n = coarse.rows() / 2;
    MatrixXd constant = MatrixXd::Zero(2 * n, 2 * n);
    constant.topLeftCorner(n, n).setIdentity();
    constant.rightCols(n) = -coarse.rightCols(n);
    MatrixXd slope = MatrixXd::Zero(2 * n, 2 * n);
    slope.leftCols(n) = -coarse.leftCols(n);
    slope.bottomRightCorner(n, n).setIdentity();
    const MatrixXd inverted = lu_solution(constant + regular_point * slope, slope);
    if (!inverted.allFinite()) return {};
    return regular_point - dense_eigenvalues(inverted).array().inverse();
}

/// Rising. A(θ) is smooth, so the radius can change quickly only near a pole of Ã. These frequencies are even, but
/// closer together towards 0 and around each pole that is near the unit circle.
std::vector<double> sampled_frequencies(const MatrixXd& coarse) {
    constexpr int even_steps = 10;
    constexpr double even_step = pi / even_steps;
    constexpr double narrowest = 1e-6;
    std::vector<double> found;
    for (int step = 0; step <= even_steps; ++step) found.push_back(step * even_step);
    double slowest = even_step;
    for (const Complex pole : poles_of(coarse)) {
        const double width = std::max(1 - std::abs(pole), narrowest);
        const double angle = std::arg(pole);
        if (!(std::abs(pole) <= 1 + narrowest) || width > even_step || angle < 0) continue;
        if (angle < width) slowest = std::min(slowest, width);
        if (angle >= width) found.insert(found.end(), {angle - width, angle, std::min(angle + width, pi)});
    }
    for (int halvings = 1; std::ldexp(even_step, 1 - halvings) > slowest / 2; ++halvings)
        found.push_back(std::ldexp(even_step, -halvings));
    std::ranges::sort(found);
    const auto is_repeat = [](double a, double b) { return b - a < narrowest / 4; };
    found.erase(std::unique(found.begin(), found.end(), is_repeat), found.end());
    return found;
}

}  // namespace

SlowestError slowest_at_frequency(const MatrixXd& fine, const MatrixXd& coarse, double frequency,
                                  DominantSearch search) {
    SymbolMap map(fine, coarse, frequency);
    search.rows = fine.rows();
    search.columns = 2;
    SlowestError found = slowest_error(map, search);
    found.frequency = frequency;
    return found;
}

SlowestError slowest_of_all_frequencies(const OptimalitySystem& /*system*/, const MatrixXd& fine,
                                        const MatrixXd& coarse, DominantSearch search) {
    constexpr double nearly_steady = 1e-9;  // a mode that neither decays nor is reached makes Ã(0) singular
    constexpr double rival_share = 0.9;     // a lower sample is not near the highest peak
    constexpr std::size_t most_peaks = 4;
    constexpr std::uintmax_t most_steps = 40;
    const int bits = static_cast<int>(-std::log2(search.tolerance) / 2) + 4;  // a peak is flat
    search.on_progress = {};
    search.guess = {};
    search.enough = HUGE_VAL;
    const auto at = [&](double frequency) { return slowest_at_frequency(fine, coarse, frequency, search); };
    const std::vector<double> frequencies = sampled_frequencies(coarse);
    std::vector<SlowestError> samples(frequencies.size());
    parallel_for(std::ssize(samples), [&](Index i) { samples[i] = at(frequencies[i]); });
    if (!is_within(samples[0].rate, aimed_rate_error)) samples[0] = at(nearly_steady);

    const auto height = [&](Index i) { return i < 0 || i >= std::ssize(samples) ? 0 : samples[i].rate.estimate; };
    std::vector<Index> peaks(samples.size());
    std::iota(peaks.begin(), peaks.end(), 0);
    std::ranges::stable_sort(peaks, std::greater(), height);
    const double highest = height(peaks.front());
    if (!std::isnormal(highest)) return samples[peaks.front()];
    std::erase_if(peaks, [&](Index i) {
        return height(i) < std::max({height(i - 1), height(i + 1), rival_share * highest});
    });
    peaks.resize(std::min(peaks.size(), most_peaks));

    std::vector<SlowestError> tops(peaks.size());
    parallel_for(std::ssize(peaks), [&](Index k) {
        const Index i = peaks[k];
        const double from = frequencies[std::max<Index>(i - 1, 0)];
        const double to = frequencies[std::min<Index>(i + 1, std::ssize(samples) - 1)];
        tops[k] = samples[i];
        const auto depth = [&](double share) {
            SlowestError trial = at(std::lerp(from, to, share));
            const double value = trial.rate.estimate;
            if (value - trial.rate.error > tops[k].rate.estimate) tops[k] = std::move(trial);
            return -value;
        };
        std::uintmax_t steps = most_steps;
        boost::math::tools::brent_find_minima(depth, 0.0, 1.0, bits, steps);
    });
    return *std::ranges::max_element(tops, {}, [](const SlowestError& top) { return top.rate.estimate; });
}

}  // namespace paraopt
