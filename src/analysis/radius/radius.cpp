#include "paraopt/analysis/radius.hpp"

#include <utility>

#include "analysis/radius/newton.hpp"
#include "analysis/radius/stiff_modes.hpp"
#include "analysis/radius/winding.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

/// Brackets the modulus of the determinant's smallest root between a circle with no root inside and one with a root.
/// A right guess closes the bracket with two counts. Bisection closes it in any case.
class SmallestRoot {
  public:
    explicit SmallestRoot(const Pencil& pencil)
        : pencil_(pencil), margin_(std::max<Extended>(2e-12, 2e-17 * static_cast<Extended>(pencil.size))) {}

    /// Whether no root is smaller than `radius`.
    bool is_at_least(Extended radius) {
        probe(radius);
        return clear_ >= radius;
    }

    /// Empty if rounding hides the root.
    std::optional<Extended> find() {
        constexpr double irregular_share = 0.2345;  // of the bracket, so that a root is not hit twice
        constexpr double widest_margin = 2.5e-10;   // which still leaves nine digits
        try_guess(guess_smallest_root(pencil_));
        for (Extended stride = 2; !is_closed();) {
            if (occupied_ < power_of_ten<-400>() || clear_ > power_of_ten<400>())
                return clear_ > 0 ? infinity<Extended>() : Extended(0);
            const bool is_open = clear_ == 0 || isinf(occupied_);
            const Extended middle = !is_open           ? sqrt(clear_ * occupied_)
                                    : clear_ > 0       ? clear_ * stride
                                    : isinf(occupied_) ? Extended(1)
                                                       : occupied_ / stride;
            if (is_open) stride = std::min<Extended>(stride * stride, 1e20);
            // If a root lies on the circle, move aside. If that fails too, settle for fewer digits.
            const Extended aside = middle * pow(is_open ? Extended(2) : occupied_ / clear_, Extended(irregular_share));
            if (!probe(middle) && !probe(aside) && (margin_ *= 4) > widest_margin) return std::nullopt;
            if (hint_) try_guess(find_root(pencil_, *std::exchange(hint_, std::nullopt)));
        }
        return guess_ >= clear_ && guess_ <= occupied_ ? guess_ : sqrt(clear_ * occupied_);
    }

  private:
    [[nodiscard]] bool is_closed() const { return occupied_ <= clear_ * (1 + 3 * margin_); }

    bool probe(Extended radius) {
        if (radius <= clear_ || radius >= occupied_) return true;
        const auto count = count_roots(pencil_, radius);
        if (!count || count->inside < 0) return false;
        (count->inside == 0 ? clear_ : occupied_) = radius;
        hint_ = count->tightest;
        return true;
    }

    void try_guess(std::optional<ExtendedComplex> root) {
        if (!root || abs(*root) < clear_ || abs(*root) > occupied_) return;
        guess_ = abs(*root);
        probe(guess_ * (1 - margin_));
        probe(guess_ * (1 + margin_));
    }

    const Pencil& pencil_;
    Extended margin_;
    Extended clear_ = 0;
    Extended occupied_ = infinity<Extended>();
    Extended guess_ = -1;
    std::optional<ExtendedComplex> hint_;
};

}  // namespace

double spectral_radius(const Scenario& scenario, const Mode& mode, double floor) {
    if (mode.intervals > max_radius_intervals) {
        fail("intervals: expected at most {}, got {}", max_radius_intervals, mode.intervals);
    }
    const Pencil pencil = make_pencil(scenario, mode);
    if (!pencil.is_finite) return HUGE_VAL;
    if (pencil.degree() == 0) return 0;
    if (floor > 0 && SmallestRoot(pencil).is_at_least(pencil.scale / floor)) return floor;
    const auto root = SmallestRoot(pencil).find();
    if (!root) {
        fail("rho cannot be computed to nine digits at sigma_hat = {}, gamma_hat = {}, {} intervals",
             mode.sigma_hat.real(), mode.gamma_hat, mode.intervals);
    }
    const Extended radius = pencil.scale / *root;
    return radius < 1e-300 ? 0 : static_cast<double>(radius);
}

bool radius_exceeds(const Scenario& scenario, const Mode& mode, double limit) {
    const Pencil pencil = make_pencil(scenario, mode);
    if (!pencil.is_finite || pencil.degree() == 0) return !pencil.is_finite;
    const auto count = count_roots(pencil, pencil.scale / limit);
    return count && count->inside > 0;
}

Measure radius_measure(const Scenario& scenario, double gamma_hat, std::int64_t intervals) {
    return [=](std::complex<double> sigma_hat, double floor) {
        if (is_clearly_below(scenario, {sigma_hat, gamma_hat, intervals}, floor)) return std::optional(floor);
        if (floor > 0 && bound(scenario, sigma_hat, gamma_hat).rho_star.value_or(HUGE_VAL) <= floor) {
            return std::optional(floor);
        }
        const double radius = spectral_radius(scenario, {sigma_hat, gamma_hat, intervals}, floor);
        return isfinite(radius) ? std::optional(radius) : std::nullopt;
    };
}

}  // namespace paraopt
