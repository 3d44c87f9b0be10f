#include "analysis/spectrum/enclosure.hpp"

#include <Spectra/SymEigsSolver.h>

#include <Eigen/SparseCholesky>
#include <optional>
#include <utility>

#include "analysis/spectrum/small_eigenvalues.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

// Lanczos' estimates lie inside the spectrum, so they prove nothing. An end is proved by Gershgorin's discs, or by a
// Cholesky factorisation: K − s·mass has one only if s is below every eigenvalue.

namespace paraopt {
namespace {

using Cholesky = Eigen::SimplicialLLT<SparseMatrix>;

/// A factorisation cannot tell shifts apart that are nearer than this share of the size of a mode's rows.
constexpr double rounding_noise = 1e-14;
/// The slowest mode is often the worst, so the end of a positive spectrum is found to eight digits.
constexpr double fine_slack = 1e-8;

/// Whether the factor fits in memory and takes about a minute at most, counted along the elimination tree.
bool is_affordable(const SparseMatrix& pattern) {
    constexpr std::int64_t most_entries = 60'000'000;
    constexpr double most_operations = 4e10;
    Eigen::AMDOrdering<int>::PermutationType order;
    Eigen::AMDOrdering<int>()(pattern, order);
    const Eigen::AMDOrdering<int>::PermutationType place = order.inverse();
    const auto size = static_cast<int>(pattern.rows());
    Eigen::VectorXi parent = Eigen::VectorXi::Constant(size, -1);
    Eigen::VectorXi seen_by = parent;
    Eigen::VectorXd counts = Eigen::VectorXd::Zero(size);
    std::int64_t entries = 0;
    for (int row = 0; row < size && entries < most_entries; ++row) {
        for (SparseMatrix::InnerIterator entry(pattern, order.indices()[row]); entry; ++entry) {
            for (int j = place.indices()[entry.row()]; j < row && seen_by[j] != row; j = parent[j]) {
                if (parent[j] < 0) parent[j] = row;
                seen_by[j] = row;
                counts[j] += 1;
                ++entries;
            }
        }
    }
    if (entries >= most_entries || counts.squaredNorm() >= most_operations) return false;
    require_memory(static_cast<double>(entries) * (sizeof(double) + sizeof(int)), "the factor of K");
    return true;
}

/// unit·L⁻¹·mass·L⁻ᵀ for K − s·mass = L·Lᵀ. Its eigenvalues are unit/(σ − s). Spectra has absolute thresholds, so the
/// unit makes the largest of them about 1 or more, whatever the units of K are.
struct ShiftedInverse {
    using Scalar = double;
    const Cholesky& factor;
    const SparseMatrix& mass;
    double unit;

    [[nodiscard]] Eigen::Index rows() const { return mass.rows(); }
    void perform_op(const double* in, double* out) const {
        const Eigen::VectorXd x = factor.permutationPinv() * factor.matrixU().solve(Eigen::VectorXd::Map(in, rows()));
        Eigen::VectorXd::Map(out, rows()) = factor.matrixL().solve(factor.permutationP() * (mass * x));
        Eigen::VectorXd::Map(out, rows()) *= unit;
    }
};

/// Finds a number just below the least eigenvalue of (K, mass).
class LowerEnd {
  public:
    /// `size` is about the largest eigenvalue that the rows of the lowest mode could have.
    LowerEnd(const SparseMatrix& k, const SparseMatrix& mass, double size) : k_(k), mass_(mass), size_(size) {
        factor_.analyzePattern(k + mass);
    }

    /// From a shift that is below the spectrum, one step to within `slack` of its end, relative to both.
    /// Empty if the step fails.
    std::optional<double> close_in(double shift, double slack) {
        const auto estimate = least_eigenvalue(shift, slack);
        if (!estimate) return std::nullopt;
        const double noise = rounding_noise * size_;
        const double closer = *estimate - slack * (std::abs(*estimate) + *estimate - shift) - noise;
        if (closer <= shift + noise) return shift;
        return is_below(closer) ? std::optional(closer) : std::nullopt;
    }

    /// From any shift: steps down until it is below the spectrum, and then closes in by rounds. Each round takes a
    /// rough estimate, which lies above the end, and moves most of the way to it.
    double search_from(double shift) {
        constexpr double slack = 1e-3;  // relative to the end
        constexpr double rough = 1e-2;
        constexpr int most_rounds = 12;
        const double noise = rounding_noise * size_;
        double above = HUGE_VAL;
        for (double step = size_ / 16; !is_below(shift); step *= 4) above = std::exchange(shift, shift - step);
        for (int round = 0; round < most_rounds && above - shift > slack * std::abs(shift) + noise; ++round) {
            const auto estimate = is_below(shift) ? least_eigenvalue(shift, rough) : std::nullopt;
            if (!estimate) break;
            above = std::min(above, *estimate);
            double margin = std::max(2 * rough * (above - shift), slack * std::abs(above) / 2) + noise;
            for (; above - margin > shift && !is_below(above - margin); margin *= 2) above -= margin;
            shift = std::max(shift, above - margin);
        }
        return shift;
    }

    /// Σ d_i·x_i² for the modes x just above a shift that is below the spectrum, by inverse iteration.
    double size_of_lowest_modes(double shift, const Eigen::VectorXd& row_sizes) {
        constexpr int iterations = 3;
        if (!is_below(shift)) return HUGE_VAL;
        Eigen::VectorXd x = trial_vector(k_.rows());
        for (int i = 0; i < iterations; ++i) x = factor_.solve(Eigen::VectorXd(mass_ * x)).stableNormalized();
        return row_sizes.dot(x.cwiseAbs2()) / x.dot(mass_ * x);
    }

    bool is_below(double shift) {
        if (!std::isfinite(shift)) fail("the spectrum of K is beyond the range of a double");
        if (shift != std::exchange(factorised_at_, shift)) factor_.factorize(k_ - shift * mass_);
        return factor_.info() == Eigen::Success;
    }

  private:
    /// By Lanczos' method on the factor at `shift`, which must be the last one tried.
    [[nodiscard]] std::optional<double> least_eigenvalue(double shift, double tolerance) const {
        constexpr Eigen::Index basis_size = 12;
        constexpr Eigen::Index most_restarts = 10;
        ShiftedInverse inverse = {factor_, mass_, std::ldexp(1.0, std::ilogb(size_))};  // a power of two rounds nothing
        Spectra::SymEigsSolver<ShiftedInverse> lanczos(inverse, 1, std::min(k_.rows(), basis_size));
        lanczos.init();
        if (lanczos.compute(Spectra::SortRule::LargestAlge, most_restarts, tolerance) < 1) return std::nullopt;
        return shift + inverse.unit / lanczos.eigenvalues()[0];
    }

    const SparseMatrix& k_;
    const SparseMatrix& mass_;
    double size_;
    Cholesky factor_;
    double factorised_at_ = HUGE_VAL;
};

/// A disc that ends within its rounding of zero ends there.
Spectrum gershgorin_interval(const SparseMatrix& k) {
    const Eigen::ArrayXd centres = Eigen::VectorXd(k.diagonal());
    const Eigen::ArrayXd sums = k.cwiseAbs() * Eigen::VectorXd::Ones(k.rows());
    const Eigen::ArrayXd radii = sums - centres.abs();
    const Eigen::ArrayXd lower = centres - radii;
    return Spectrum::interval((lower.abs() <= 2 * rounding_noise * sums).select(0, lower).minCoeff(),
                              (centres + radii).maxCoeff());
}

struct FoundEnd {
    double value;
    double size;    ///< that its rounding is a share of
    bool is_close;  ///< to the least eigenvalue
};

/// `positive_start` is tried first. If that is not below the spectrum, the search sets out from `other_start`.
FoundEnd find_lower_end(LowerEnd& lower, double size, double positive_start, double other_start) {
    const double noise = rounding_noise * size;
    const double start = positive_start - noise;
    if (!lower.is_below(start)) return {lower.search_from(other_start - noise), size, true};
    const std::optional<double> end = lower.close_in(start, fine_slack);
    return {end.value_or(start), size, end.has_value()};
}

/// Rows that differ widely in size leave the rounding of the lowest mode open. This first takes it to lie in the
/// smallest rows, and tries again with the size that the mode turns out to have.
FoundEnd lower_end_of_graded(const UnitPencil& pencil, double size, double largest_size) {
    constexpr double slack = 10;
    for (;;) {
        LowerEnd lower(pencil.k, pencil.mass, size);
        FoundEnd end = find_lower_end(lower, size, 0, 0);
        if (!end.is_close) end = {lower.search_from(end.value), size, true};
        if (end.value < 0) end.value = lower.close_in(end.value, fine_slack).value_or(end.value);
        const double found_size = lower.size_of_lowest_modes(end.value, pencil.sizes);
        if (found_size <= slack * size || size >= largest_size) return end;
        size = std::min(largest_size, found_size);
    }
}

}  // namespace

Spectrum enclose_spectrum(const SparseMatrix& k, const SparseMatrix& mass) {
    constexpr double one_level = 1e4;        // rows that differ less count as alike
    constexpr double harmless_noise = 5e-6;  // as a share of the lower end
    const bool has_mass = mass.size() > 0;
    const SparseMatrix weight = has_mass ? mass : sparse_identity(k.rows());
    const UnitPencil pencil(k, mass);
    // Unless the mass matrix is diagonal, these ends are only a start.
    const bool discs_hold = is_diagonal(weight);
    Spectrum ends = gershgorin_interval(pencil.k);
    const double size = std::max(std::abs(ends.lowest), std::abs(ends.highest));
    if (size == 0) return ends;
    if (!is_affordable(k + weight)) {
        if (!discs_hold)
            fail("K and the mass matrix are too large to factorise; give a range that holds their spectrum instead");
        ends.is_from_discs = true;
        return ends;
    }

    FoundEnd end = [&] {
        LowerEnd lower(k, weight, size);
        return find_lower_end(lower, size, std::max(has_mass ? 0 : ends.lowest, 0.0), ends.lowest);
    }();
    const double least_size = (pencil.sizes.array() > 0).select(pencil.sizes, size).minCoeff();
    const bool is_blurred = !end.is_close || rounding_noise * size > harmless_noise * std::abs(end.value);
    if (is_blurred && pencil.sizes.maxCoeff() > one_level * least_size)
        end = lower_end_of_graded(pencil, pencil.largest_size_up_to(one_level * least_size), size);
    const double noise = rounding_noise * end.size;
    ends.lowest = discs_hold ? std::max(end.value, ends.lowest) : end.value;
    if (std::abs(ends.lowest) <= 2 * noise) ends.lowest = 0;
    ends.errors = {dense_rounding * end.size};
    ends.is_from_discs = !end.is_close;
    // The factors vary slowly at large σ̂, so without a mass matrix Gershgorin's upper end will do.
    if (has_mass) {
        const SparseMatrix negated = -k;
        const double upper = -LowerEnd(negated, weight, size).search_from(-ends.highest - rounding_noise * size);
        ends.highest = discs_hold ? std::min(upper, ends.highest) : upper;
    }
    return ends;
}

}  // namespace paraopt
