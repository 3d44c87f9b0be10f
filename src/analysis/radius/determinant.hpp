#pragma once

#include <array>
#include <utility>

#include "analysis/radius/jet.hpp"
#include "analysis/radius/pencil.hpp"
#include "propagator/doubling.hpp"

namespace paraopt {

/// The pencil's determinant F(μ) in closed form, as a difference of two terms base^L̂·factor.
/// With q = φ̃ + μ·δφ, r = ψ̃ + μ·δψ, b = q_P·q_Q and k = r_P·r_Q:
///
///     terminal cost:  F = 1 + r_P·Σ_{l<L̂} b^l = (1 − b + r_P − b^L̂·r_P)/(1 − b)
///     otherwise:      F = (λ₊^L̂·(F₁ − λ₋) − λ₋^L̂·(F₁ − λ₊))/(λ₊ − λ₋),   λ² − (1 + b + k)·λ + b = 0
///
/// F₁ is the determinant for one interface. It is 1 + k for tracking, and 1 + ŵ·r_P for combined cost.
template <class Real>
class Determinant {
  public:
    using Model = Jet<Real>;

    struct Term {
        Model base;
        Model factor;
    };
    /// F = first − second.
    using Terms = std::pair<Term, Term>;

    explicit Determinant(const Pencil& pencil)
        : objective_(pencil.objective),
          size_(pencil.size),
          closure_(static_cast<Real>(pencil.closure)),
          coarse_(rounded(pencil.coarse)),
          defect_(rounded(pencil.defect)) {}

    [[nodiscard]] Real power() const { return static_cast<Real>(size_); }

    [[nodiscard]] Terms terms(const Model& mu) const {
        const Model b = (coarse_.phi_p + mu * defect_.phi_p) * (coarse_.phi_q + mu * defect_.phi_q);
        const Model r = coarse_.psi_p + mu * defect_.psi_p;
        if (!has_running_cost(objective_)) return terminal_terms(b, r);
        if (size_ == 1 && has_terminal_cost(objective_)) return terminal_terms(b, closure_ * r);
        const Model r_q = coarse_.psi_q + mu * defect_.psi_q;
        const bool are_bases_close =
            has_terminal_cost(objective_) && power() * ((Real(1) - b).largest() + 2 * sqrt((r * r_q).largest())) < 1;
        return are_bases_close ? summed_terms(b, r * r_q, closure_ * r) : running_terms(b, r, r_q);
    }

    [[nodiscard]] Model logarithm(const Term& term) const { return log(term.base).scaled(power()) + log(term.factor); }

    /// At least log |term|, also where the term may vanish.
    [[nodiscard]] Real log_ceiling(const Term& term) const {
        return power() * log(term.base.largest()) + log(term.factor.largest());
    }

  private:
    static Coefficients<Model> rounded(const Coefficients<ExtendedComplex>& c) {
        const auto model = [](ExtendedComplex x) { return Model(complex_cast<Real>(x), Real(0), 0); };
        return {model(c.phi_p), model(c.psi_p), model(c.phi_q), model(c.psi_q)};
    }

    [[nodiscard]] Terms terminal_terms(const Model& b, const Model& r) const {
        const Model gap = Real(1) - b;
        if (power() * gap.largest() < 1 || size_ == 1) {
            // Near b = 1 the two terms cancel, but the sum itself is harmless.
            const auto join = [](const Term& x, const Term& y) {
                return Term{x.base * y.base, x.factor + x.base * y.factor};
            };
            const Model sum = repeat_by_doubling(Term{b, Real(1)}, size_, join).factor;
            return {{Real(1), Real(1) + r * sum}, {Real(1), Real(0)}};
        }
        const Model ratio = r * inverse(gap);
        return {{Real(1), Real(1) + ratio}, {b, ratio}};
    }

    /// Where λ₊ and λ₋ are both near 1, the two terms cancel, and a terminal term can put a root there. The recurrence
    /// that they solve is harmless. It starts from F₁ = 1 + `closed` and D₁ = `closed`:
    ///
    ///     D_{n+1} = k·F_n + b·D_n,      F_{n+1} = F_n + D_{n+1}
    [[nodiscard]] Terms summed_terms(const Model& b, const Model& k, const Model& closed) const {
        using Transfer = std::array<Model, 4>;  // the matrix that takes (F, D) on, row by row
        const auto join = [](const Transfer& x, const Transfer& y) {
            return Transfer{x[0] * y[0] + x[1] * y[2], x[0] * y[1] + x[1] * y[3], x[2] * y[0] + x[3] * y[2],
                            x[2] * y[1] + x[3] * y[3]};
        };
        const Transfer all = repeat_by_doubling(Transfer{Real(1) + k, b, k, b}, size_ - 1, join);
        return {{Real(1), all[0] * (Real(1) + closed) + all[1] * closed}, {Real(1), Real(0)}};
    }

    /// Each pair of roots comes from its larger member and its product, so nothing cancels.
    [[nodiscard]] Terms running_terms(const Model& b, const Model& r_p, const Model& r_q) const {
        const Model k = r_p * r_q;
        const Model trace = Real(1) + b + k;
        Model sum = Real(1) - b + k;  // of the two factors F₁ − λ₋ and F₁ − λ₊, for tracking
        Model product = -(b * k);
        const Model other = b + k - Real(1);
        // Of three forms of the discriminant, the one with the smallest square cancels least.
        const Real least = std::min({trace.size, sum.size, other.size});
        Model root = sqrt(least == sum.size     ? sum * sum - product.scaled(4)
                          : least == trace.size ? trace * trace - b.scaled(4)
                                                : other * other + k.scaled(4));
        const auto aligned = [&](const Model& x) { return times(x.value, conj(root.value)).real() >= 0; };
        if (!aligned(trace)) root = -root;
        const Model dominant = (trace + root).scaled(0.5);
        if (has_terminal_cost(objective_)) {
            const Model closed = closure_ * r_p;  // F₁ − 1
            sum = Real(1) - b - k + closed.scaled(2);
            product = r_p * (closure_ * (Real(1) - b + closed) - r_q * (Real(1) + closed));
        }
        const bool first_is_large = aligned(sum);
        const Model large = (first_is_large ? sum + root : sum - root).scaled(0.5);
        const Model small = product * inverse(large);
        const Model divisor = inverse(root);
        return {{dominant, (first_is_large ? large : small) * divisor},
                {b * inverse(dominant), (first_is_large ? small : large) * divisor}};
    }

    Objective objective_;
    std::int64_t size_;
    Model closure_;
    Coefficients<Model> coarse_;
    Coefficients<Model> defect_;
};

}  // namespace paraopt
