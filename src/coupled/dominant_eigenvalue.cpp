#include "coupled/dominant_eigenvalue.hpp"

#include <Spectra/GenEigsSolver.h>

#include <random>

#include "coupled/ritz.hpp"
#include "paraopt/detail/memory.hpp"

namespace paraopt {
namespace {

struct Overflow {};

/// The map as Spectra wants it, scaled so that its eigenvalues are of order 1, and with λ̂ scaled to the size of y. The
/// latter changes no eigenvalue, but makes them better conditioned.
class BalancedMap {
  public:
    using Scalar = double;

    BalancedMap(OuterMap& map, const DominantSearch& search)
        : map_(map), rows_(search.rows), columns_(search.columns) {}

    /// Finds both scales from a few products, and returns the last as a vector to start from. It is empty if R is 0.
    Eigen::VectorXd calibrate() {
        constexpr int products = 3;
        constexpr double widest_ratio = 1e8;
        std::minstd_rand engine;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must repeat
        States x =
            States::NullaryExpr(rows_, columns_, [&] { return static_cast<double>(engine() % 2001) / 1000 - 0.9995; });
        for (int i = 0; i < products; ++i) {
            x.normalize();
            apply(x);
            if (x.norm() == 0) return {};
        }
        scale = x.norm();
        lambda_unit_ =
            std::clamp(x.bottomRows(rows_ / 2).norm() / x.topRows(rows_ / 2).norm(), 1 / widest_ratio, widest_ratio);
        x.bottomRows(rows_ / 2) /= lambda_unit_;
        return x.reshaped<Eigen::RowMajor>().normalized();
    }

    [[nodiscard]] Index rows() const { return rows_ * columns_; }
    [[nodiscard]] Index cols() const { return rows(); }

    void perform_op(const double* in, double* out) const {
        States x = States::Map(in, rows_, columns_);
        x.bottomRows(rows_ / 2) *= lambda_unit_;
        apply(x);
        x.bottomRows(rows_ / 2) /= lambda_unit_;
        States::Map(out, rows_, columns_) = x / scale;
    }

    double scale = 1;
    mutable double solve_error = 0;  ///< the worst so far
    mutable std::int64_t applications = 0;

  private:
    void apply(States& x) const {
        solve_error = std::max(solve_error, map_.apply(x));
        ++applications;
        if (!std::isfinite(x.norm())) throw Overflow{};
    }

    OuterMap& map_;
    Index rows_;
    Index columns_;
    double lambda_unit_ = 1;
};

/// Spectra's Arnoldi factorisation, extended a few steps at a time. Its own restarts are not used: where eigenvalues
/// lie around a circle, as for oscillatory systems, they can settle on one that is not the largest.
class Factorisation : public Spectra::GenEigsSolver<BalancedMap> {
  public:
    Factorisation(BalancedMap& map, Eigen::Index capacity, const Eigen::VectorXd& start)
        : GenEigsSolver(map, 1, capacity) {
        init(start.data());
    }

    [[nodiscard]] Eigen::Index steps() const { return m_fac.subspace_dim(); }

    TopRitzValue extend_to(Eigen::Index count) {
        m_fac.factorize_from(steps(), count, m_nmatop);
        return top_ritz_value(m_fac.matrix_H().topLeftCorner(count, count), count == m_n ? 0 : m_fac.f_norm());
    }

    [[nodiscard]] Eigen::VectorXd vector_of(const TopRitzValue& top) const {
        return m_fac.matrix_V().leftCols(steps()) * top.direction;
    }
};

/// The vectors that a basis may hold. When it is full, the search starts again from its best vector.
Index basis_capacity(Index size, std::int64_t max_applications) {
    constexpr double most_bytes = 2e9;
    constexpr double least_vectors = 20;
    const double affordable = std::min(most_bytes, usable_memory() / 4) / static_cast<double>(sizeof(double) * size);
    return std::min(
        size, static_cast<Index>(std::max(std::min(affordable, static_cast<double>(max_applications)), least_vectors)));
}

/// For one interface of one component, which is too small for Spectra.
SystemRate two_by_two_modulus(OuterMap& map) {
    Eigen::Matrix2d matrix;
    double error = 0;
    for (const Index j : {0, 1}) {
        States x = Eigen::Vector2d::Unit(j);
        error = std::max(error, map.apply(x));
        matrix.col(j) = x;
    }
    if (!matrix.allFinite()) throw Overflow{};
    const double modulus = std::abs(top_ritz_value(matrix, 0).value);
    return {.estimate = modulus, .error = error * modulus, .applications = 2};
}

/// The absolute error of the last of the `estimates`, in the units of `top`. They come at steps that rise by a quarter.
///
/// To first order it is the Ritz value's condition times its residual. At the edge of a cluster that overstates it: if
/// the condition is good, the value converges as 1/steps², so its change over the later half of the steps is enough.
/// The condition is that within H, and may be too low at first. So the value must also have stopped moving.
double ritz_error(const TopRitzValue& top, const std::vector<double>& estimates, double tolerance) {
    constexpr std::size_t checks_in_half = 3;
    constexpr double good_condition = 2;
    constexpr double most_overstatement = 5;
    constexpr double rival_slack = 0.03;  // the residuals of the rivals overstate in the same way
    const double modulus = estimates.back();
    const auto drift = [&](std::size_t checks) {
        double most = checks < estimates.size() ? 0 : modulus;
        for (std::size_t i = 1; i <= checks && i < estimates.size(); ++i)
            most = std::max(most, std::abs(modulus - estimates[estimates.size() - 1 - i]));
        return most;
    };
    double error = top.condition * top.residual;
    if (top.condition <= good_condition && top.residual <= most_overstatement * tolerance * modulus)
        error = std::min(error, drift(checks_in_half));
    return std::max({error, drift(1), top.rival - (1 + rival_slack) * modulus});
}

SystemRate arnoldi_modulus(OuterMap& map, const DominantSearch& search) {
    constexpr Index first_check = 16;
    constexpr double rounding = 1e-14;  // of Ã − A, whose terms are of order 1
    constexpr double clear_margin = 4;
    BalancedMap balanced(map, search);
    Eigen::VectorXd start = balanced.calibrate();
    SystemRate rate = {.applications = balanced.applications};
    const Index capacity = basis_capacity(balanced.rows(), search.max_applications);
    while (start.size() > 0) {
        Factorisation arnoldi(balanced, capacity, start);
        std::vector<double> estimates;
        for (start.resize(0); start.size() == 0;) {
            const Index planned = std::max(first_check, arnoldi.steps() + arnoldi.steps() / 4);
            const TopRitzValue top = arnoldi.extend_to(std::min(capacity, planned));
            const bool is_complete = arnoldi.steps() == balanced.rows();
            if (arnoldi.steps() < planned && !estimates.empty()) estimates.pop_back();  // too near to show a change
            const double modulus = balanced.scale * estimates.emplace_back(std::abs(top.value));
            const double noise = top.condition * (rounding + balanced.solve_error * modulus);
            rate = {.estimate = modulus,
                    .error = noise + (is_complete ? 0 : balanced.scale * ritz_error(top, estimates, search.tolerance)),
                    .applications = balanced.applications};
            if (search.on_progress) search.on_progress(rate.applications, rate.estimate, rate.error);
            const bool is_decided =
                rate.error <= search.tolerance * modulus || modulus - clear_margin * rate.error > search.enough;
            if (is_decided || is_complete || rate.applications >= search.max_applications) return rate;
            if (arnoldi.steps() == capacity) start = arnoldi.vector_of(top);
        }
    }
    return rate;
}

}  // namespace

SystemRate dominant_modulus(OuterMap& map, const DominantSearch& search) {
    try {
        return search.rows * search.columns == 2 ? two_by_two_modulus(map) : arnoldi_modulus(map, search);
    } catch (const Overflow&) {
        return {.estimate = HUGE_VAL, .error = HUGE_VAL};
    }
}

}  // namespace paraopt
