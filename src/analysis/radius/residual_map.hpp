#pragma once

#include <vector>

#include "analysis/radius/pencil.hpp"
#include "support/complex.hpp"

namespace paraopt {

// One set of names for real and complex arithmetic.
inline double times(double x, double y) { return x * y; }
inline double conjugate(double x) { return x; }
inline double real_part(double x) { return x; }
template <class Complex>
Complex conjugate(const Complex& z) {
    return {z.real(), -z.imag()};
}
template <class Complex>
auto real_part(const Complex& z) {
    return z.real();
}

/// R = (Ã − A)·Ã⁻¹ of one mode, times a constant, and its adjoint. Each takes two sweeps over the interfaces.
///
/// Ã·(y, λ̂) = (f, g) says, with c_l = ψ_Q, but with the closure w as the last c_l if there is a terminal term:
///
///     y_l = φ·y_{l−1} − ψ_P·λ̂_l + f_l,      λ̂_l = φ̄·λ̂_{l+1} + c_l·y_l + g_l
///
/// A forward sweep brings the first into the form y_l = a_l − p_l·λ̂_l. With e_l = 1/(1 + c_l·p_l):
///
///     p_{l+1} = ψ_P + |φ|²·e_l·p_l,      a_{l+1} = φ·e_l·(a_l − p_l·g_l) + f_{l+1}
///
/// A backward sweep then gives λ̂_l = e_l·(c_l·a_l + t) and y_l = e_l·(a_l − p_l·t), where t = φ̄·λ̂_{l+1} + g_l.
/// The adjoints of Ã and A have the same form, with y and λ̂ swapped and the couplings ψ conjugated.
template <class Scalar>
class ResidualMap {
  public:
    struct Vector {
        std::vector<Scalar> y;
        std::vector<Scalar> lambda;
    };

    /// The defect A − Ã is that of the pencil, times `factor`.
    ResidualMap(const Pencil& pencil, const Extended& factor)
        : plain_(pencil, factor, false), adjoint_(pencil, factor, true) {}

    void apply(Vector& x) const {
        plain_.solve(x.y, x.lambda);
        plain_.multiply_by_defect(x.y, x.lambda);
    }

    void apply_adjoint(Vector& x) const {
        adjoint_.multiply_by_defect(x.lambda, x.y);
        adjoint_.solve(x.lambda, x.y);
    }

  private:
    class Sweeps {
      public:
        Sweeps(const Pencil& pencil, const Extended& factor, bool is_adjoint)
            : is_closed_(has_terminal_cost(pencil.objective)) {
            const auto coupling = [&](const ExtendedComplex& psi) { return is_adjoint ? conjugate(psi) : psi; };
            const auto& [phi, psi_p, phi_q, psi_q] = pencil.coarse;
            const Coefficients<ExtendedComplex>& d = pencil.defect;
            phi_q_ = rounded(phi_q);
            defect_ = {rounded(d.phi_p * factor), rounded(coupling(d.psi_p) * factor), rounded(d.phi_q * factor),
                       rounded(coupling(d.psi_q) * factor)};
            ExtendedComplex p = coupling(psi_p);
            for (std::int64_t l = 1; l <= pencil.size; ++l) {
                const ExtendedComplex c =
                    is_closed_ && l == pencil.size ? ExtendedComplex(pencil.closure) : coupling(psi_q);
                const ExtendedComplex e = ExtendedComplex(1) / (ExtendedComplex(1) + c * p);
                sites_.push_back({rounded(e), rounded(e * p), rounded(e * c), rounded(phi * e), rounded(phi * e * p)});
                p = coupling(psi_p) + phi * phi_q * e * p;
            }
        }

        void solve(std::vector<Scalar>& y, std::vector<Scalar>& lambda) const {
            Scalar a = y[0];
            for (std::size_t l = 0; l + 1 < y.size(); ++l)
                y[l + 1] = a = times(sites_[l].phi_e, a) + (y[l + 1] - times(sites_[l].phi_e_p, lambda[l]));
            Scalar later(0);
            for (std::size_t l = y.size(); l-- > 0;) {
                const Site& site = sites_[l];
                const Scalar t = times(phi_q_, later) + lambda[l];
                lambda[l] = later = times(site.e_c, y[l]) + times(site.e, t);
                y[l] = times(site.e, y[l]) - times(site.e_p, t);
            }
        }

        void multiply_by_defect(std::vector<Scalar>& y, std::vector<Scalar>& lambda) const {
            const auto [phi_p, psi_p, phi_q, psi_q] = defect_;
            Scalar earlier(0);
            for (std::size_t l = 0; l < y.size(); ++l) {
                const Scalar here = y[l];
                y[l] = times(phi_p, earlier) - times(psi_p, lambda[l]);
                lambda[l] = times(psi_q, here) + times(phi_q, l + 1 < y.size() ? lambda[l + 1] : Scalar(0));
                earlier = here;
            }
            if (is_closed_) lambda.back() = Scalar(0);  // the closure is the same in A and Ã
        }

      private:
        /// e_l, and its products with the others.
        struct Site {
            Scalar e;
            Scalar e_p;
            Scalar e_c;
            Scalar phi_e;
            Scalar phi_e_p;
        };

        static Scalar rounded(const ExtendedComplex& z) {
            if constexpr (std::is_same_v<Scalar, double>)
                return static_cast<double>(z.real());
            else
                return complex_cast<decltype(real_part(Scalar()))>(z);
        }

        bool is_closed_;
        Scalar phi_q_;
        Coefficients<Scalar> defect_;
        std::vector<Site> sites_;
    };

    Sweeps plain_;
    Sweeps adjoint_;
};

}  // namespace paraopt
