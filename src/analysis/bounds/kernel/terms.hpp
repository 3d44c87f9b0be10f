#pragma once

// From two propagators' coefficients to the terms of a bound, which no longer cancel and so are doubles.

#include "analysis/bounds/kernel/any_method.hpp"

namespace paraopt::kernel {

struct TermBlock {
    Column<Tracked<double>> phi;  ///< φ̃
    Column<Tracked<double>> gap;  ///< 1 − |φ̃|, of either sign
    Column<Tracked<double>> psi;  ///< ψ̃_P
    Column<Tracked<double>> delta_phi;
    Column<Tracked<double>> delta_psi;
    Column<double> least_psi;    ///< of ψ and ψ̃
    Column<double> least_sign;   ///< of φ, 1 − |φ| and ψ, for both propagators; positive as the paper assumes
    Column<double> sign_margin;  ///< positive if each of those signs is certain

    // Only for a skewed coupling.
    Column<Tracked<double>> skew;  ///< ψ̃_Q/ψ̃_P
    Column<Tracked<double>> delta_psi_q;
};

template <class Real>
void compare_blocks(std::size_t count, const TrackedBlock<Real>& fine, const TrackedBlock<Real>& coarse,
                    TermBlock& terms) {
    const auto gap_of = [](const TrackedBlock<Real>& block, std::size_t i) {
        const Tracked<Real> above = Tracked<Real>{1.0} + block.phi[i];
        return select(leading(block.phi[i].value) < 0, above, block.gap[i]).rounded();
    };
    for_each_point(count, [&](std::size_t i) {
        const Tracked<Real> by_gaps = coarse.gap[i] - fine.gap[i];
        const Tracked<Real> direct = fine.phi[i] - coarse.phi[i];
        terms.delta_phi.set(i, select(by_gaps.error < direct.error, by_gaps, direct).rounded());
        terms.delta_psi.set(i, (fine.psi[i] - coarse.psi[i]).rounded());
        terms.phi.set(i, coarse.phi[i].rounded());
        terms.gap.set(i, gap_of(coarse, i));
        terms.psi.set(i, coarse.psi[i].rounded());
    });
    for_each_point(count, [&](std::size_t i) {
        const Tracked<double> phi = fine.phi[i].rounded();
        const Tracked<double> gap = gap_of(fine, i);
        const Tracked<double> psi = fine.psi[i].rounded();
        terms.least_psi.set(i, lesser(psi.value, terms.psi.value[i]));
        terms.least_sign.set(i,
                             lesser(terms.least_psi[i], phi.value, gap.value, terms.phi.value[i], terms.gap.value[i]));
        const double margin =
            lesser(phi.sign_margin(), gap.sign_margin(), psi.sign_margin(), terms.phi[i].sign_margin(),
                   terms.gap[i].sign_margin(), terms.psi[i].sign_margin());
        // After an overflow no sign is known.
        const double errors =
            phi.error + gap.error + psi.error + terms.phi.error[i] + terms.gap.error[i] + terms.psi.error[i];
        terms.sign_margin.set(i, select(errors < HUGE_VAL, margin, -1.0));
    });
}

template <class Real>
void fill_terms(const Method& fine_method, const Method& coarse_method, Coupling coupling, Inputs points,
                TermBlock& terms) {
    TrackedBlock<Real> fine;
    TrackedBlock<Real> coarse;
    fill_tracked(fine_method, coupling, points, fine);
    fill_tracked(coarse_method, coupling, points, coarse);
    vectorised([&, count = points.count] {
        compare_blocks(count, fine, coarse, terms);
        if (coupling != Coupling::skewed) return;
        for_each_point(count, [&](std::size_t i) {
            terms.skew.set(i, coarse.skew[i].rounded());
            terms.delta_psi_q.set(i, (fine.psi[i] * fine.skew[i] - coarse.psi[i] * coarse.skew[i]).rounded());
        });
    });
}

}  // namespace paraopt::kernel
