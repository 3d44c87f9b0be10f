#include "analysis/enclosure.hpp"

#include <Spectra/SymEigsSolver.h>

#include <Eigen/SparseCholesky>
#include <utility>

#include "paraopt/detail/format.hpp"

// Lanczos' estimates lie inside the spectrum, so they prove nothing. An end is proved by Gershgorin's discs, or by a
// Cholesky factorisation: K − s·mass has one only if s is below every eigenvalue.

namespace paraopt {
namespace {

using Cholesky = Eigen::SimplicialLLT<SparseMatrix>;

/// Whether the factor stays under 60 million entries and about a minute, counted along the elimination tree.
bool is_affordable(const SparseMatrix& pattern) {
    Eigen::AMDOrdering<int>::PermutationType order;
    Eigen::AMDOrdering<int>()(pattern, order);
    const Eigen::AMDOrdering<int>::PermutationType place = order.inverse();
    const auto size = static_cast<int>(pattern.rows());
    Eigen::VectorXi parent = Eigen::VectorXi::Constant(size, -1);
    Eigen::VectorXi seen_by = parent;
    Eigen::VectorXd counts = Eigen::VectorXd::Zero(size);
    std::int64_t entries = 0;
    for (int row = 0; row < size && entries < 60'000'000; ++row) {
        for (SparseMatrix::InnerIterator entry(pattern, order.indices()[row]); entry; ++entry) {
            for (int j = place.indices()[entry.row()]; j < row && seen_by[j] != row; j = parent[j]) {
                if (parent[j] < 0) parent[j] = row;
                seen_by[j] = row;
                counts[j] += 1;
                ++entries;
            }
        }
    }
    return entries < 60'000'000 && counts.squaredNorm() < 4e10;
}

/// L⁻¹·mass·L⁻ᵀ for K − s·mass = L·Lᵀ. Its eigenvalues are 1/(σ − s).
struct ShiftedInverse {
    using Scalar = double;
    const Cholesky& factor;
    const SparseMatrix& mass;

    [[nodiscard]] Eigen::Index rows() const { return mass.rows(); }
    void perform_op(const double* in, double* out) const {
        const Eigen::VectorXd x = factor.permutationPinv() * factor.matrixU().solve(Eigen::VectorXd::Map(in, rows()));
        Eigen::VectorXd::Map(out, rows()) = factor.matrixL().solve(factor.permutationP() * (mass * x));
    }
};

/// Finds a number just below the least eigenvalue of (K, mass).
class LowerEnd {
  public:
    LowerEnd(const SparseMatrix& k, const SparseMatrix& mass) : k_(k), mass_(mass) { factor_.analyzePattern(k + mass); }

    /// Starts at `shift` and steps down until it is below the spectrum. Then closes in, to `slack` relative.
    double find(double shift, double step, double slack) {
        const double noise = step;
        for (; !is_below(shift); step *= 16) shift -= step;
        ShiftedInverse inverse = {factor_, mass_};
        Spectra::SymEigsSolver<ShiftedInverse> lanczos(inverse, 1, std::min<Eigen::Index>(k_.rows(), 12));
        lanczos.init();
        if (lanczos.compute(Spectra::SortRule::LargestAlge, 10, slack) < 1) return shift;
        const double estimate = shift + 1 / lanczos.eigenvalues()[0];
        const double closer = estimate - slack * (std::abs(estimate) + estimate - shift) - noise;
        return closer > shift + noise && is_below(closer) ? closer : shift;
    }

    bool is_below(double shift) {
        if (!std::isfinite(shift)) fail("the spectrum of K is beyond the range of a double");
        if (shift != std::exchange(factorised_at_, shift)) factor_.factorize(k_ - shift * mass_);
        return factor_.info() == Eigen::Success;
    }

  private:
    const SparseMatrix& k_;
    const SparseMatrix& mass_;
    Cholesky factor_;
    double factorised_at_ = HUGE_VAL;
};

Spectrum gershgorin_interval(const SparseMatrix& k) {
    const Eigen::VectorXd centres = k.diagonal();
    const Eigen::VectorXd radii = k.cwiseAbs() * Eigen::VectorXd::Ones(k.rows()) - centres.cwiseAbs();
    return Spectrum::interval((centres - radii).minCoeff(), (centres + radii).maxCoeff());
}

}  // namespace

Spectrum enclose_spectrum(const SparseMatrix& k, const SparseMatrix& mass) {
    const bool has_mass = mass.size() > 0;
    const SparseMatrix weight = has_mass ? mass : sparse_identity(k.rows());
    const Eigen::VectorXd scale = Eigen::VectorXd(weight.diagonal()).cwiseSqrt().cwiseInverse();
    // With a mass matrix these ends are only a start.
    Spectrum ends = gershgorin_interval(scale.asDiagonal() * k * scale.asDiagonal());
    const double noise = 1e-14 * std::max(std::abs(ends.lowest), std::abs(ends.highest));
    if (noise > 0 && is_affordable(k + weight)) {
        if (has_mass && Cholesky(mass).info() != Eigen::Success)
            fail("the mass matrix must be symmetric and positive definite");
        {
            LowerEnd lower(k, weight);
            const double start = std::max(has_mass ? 0 : ends.lowest, 0.0) - noise;
            const double end = lower.is_below(start) ? lower.find(start, noise, 1e-8)
                                                     : lower.find(ends.lowest - noise, noise * 1e12, 1e-3);
            ends.lowest = has_mass ? end : std::max(end, ends.lowest);
        }
        // The factors vary slowly at large σ̂, so Gershgorin's upper end will do where it holds.
        const SparseMatrix negated = -k;
        if (has_mass) ends.highest = -LowerEnd(negated, weight).find(-ends.highest, noise * 1e14, 1e-2);
    } else if (has_mass && noise > 0) {
        fail("K and the mass matrix are too large to factorise; pass the ends of their spectrum to --sigma-hat-range");
    }
    if (std::abs(ends.lowest) <= 2 * noise) ends.lowest = 0;
    return ends;
}

}  // namespace paraopt
