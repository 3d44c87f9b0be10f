#include "solver/coarse/blocks/block_expansion.hpp"

#include "solver/algebra/small_matrices.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXcd;

/// One step for a scalar K, with its inputs tied to its outputs. F and H are what the stages take from y and from λ̂.
/// For the right-hand side (v, w), the solution (x, ζ) of the block has
///
///     (1 + d)·x − bᵀF = v          F = z·(d·x − A·F) − g·(ζ + Ê·H)
///     (1 + d̄)·ζ + d̄·bᵀH = w        H = −z·(ζ + Â·H) − g_Q·(d·x − E·F)
///
/// A Runge–Kutta method has E = A. A θ-method has A = θ and E = 1 − θ. The unknowns are (x, F, ζ, H), and the matrix is
/// fixed + z·spread·stages.
struct TiedStep {
    MatrixXcd fixed;
    MatrixXcd spread;  ///< to the rows of F and H
    MatrixXcd stages;
    MatrixXcd ends;  ///< two columns, to the rows of x and ζ

    TiedStep(const Scheme& scheme, double g, double g_q, Complex d, Part part) {
        const StepTableau state = step_tableau(scheme, Part::state);
        const StepTableau adjoint = step_tableau(scheme, Part::adjoint);
        const Index s = state.b.size();
        const Index half = s + 1;
        fixed = MatrixXcd::Identity(2 * half, 2 * half);
        spread = MatrixXcd::Zero(2 * half, 2 * s);
        stages = MatrixXcd::Zero(2 * s, 2 * half);
        ends = MatrixXcd::Zero(2 * half, 2);
        fixed(0, 0) += d;
        fixed(half, half) += std::conj(d);
        ends(0, 0) = ends(half, 1) = 1;
        for (Index i = 0; i < s; ++i) {
            const Index f = 1 + i;
            const Index h = half + 1 + i;
            fixed(0, f) = -state.b[i];
            fixed(half, h) = std::conj(d) * state.b[i];
            fixed(f, half) = g;
            fixed(h, 0) = g_q * d;
            spread(f, i) = spread(h, s + i) = stages(s + i, half) = 1;
            stages(i, 0) = -d;
            for (Index j = 0; j < s; ++j) {
                fixed(f, half + 1 + j) = g * adjoint.emitted(i, j);
                fixed(h, 1 + j) = -g_q * state.emitted(i, j);
                stages(i, 1 + j) = state.a(i, j);
                stages(s + i, half + 1 + j) = adjoint.a(i, j);
            }
        }
        if (part == Part::both) return;
        fixed.conservativeResize(half, half);
        spread.conservativeResize(half, s);
        stages.conservativeResize(s, half);
        ends.conservativeResize(half, 2);
    }

    [[nodiscard]] MatrixXcd inverse_at(double z) const { return inverse_of(fixed + z * product_of(spread, stages)); }
    [[nodiscard]] MatrixXcd at_ends(const MatrixXcd& inverse) const {
        return product_of(ends.transpose(), product_of(inverse, ends));
    }
};

/// Makes a pole the mirror of its conjugate, if that is there, and else a term of its own.
void add_pole(BlockExpansion& expansion, Complex mu, const BlockExpansion::RankOne& residue, Part part) {
    constexpr double same_pole = 1e-10;
    for (auto& term : expansion.terms) {
        if (part == Part::both && term.mirror.in.isZero(0) &&
            std::abs(std::conj(term.mu) - mu) <= same_pole * (1 + std::abs(mu))) {
            term.mirror = residue;
            return;
        }
    }
    expansion.terms.push_back({mu, residue});
}

/// Compares the fractions with the block's own inverse, from a slow mode to a stiff one.
bool is_accurate(const BlockExpansion& expansion, const TiedStep& step) {
    constexpr double allowed_error = 1e-9;
    for (const double z : {0.013, 0.37, 5.3, 710.0}) {
        const double t = z - BlockExpansion::expansion_point;
        Eigen::Matrix2cd sum = expansion.constant;
        for (const auto& [mu, own, mirror] : expansion.terms) {
            sum += t / (1.0 + mu * t) * own.out * own.in.transpose();
            sum += t / (1.0 + std::conj(mu) * t) * mirror.out * mirror.in.transpose();
        }
        const Eigen::Matrix2cd expected = step.at_ends(step.inverse_at(z));
        if (!((sum - expected).norm() <= allowed_error * (1 + expected.norm()))) return false;
    }
    return true;
}

}  // namespace

// With G the inverse at the point, and S = stages·G·spread = W·diag(μ)·W⁻¹, Woodbury's formula gives the inverse at z
// as
//
//     G − G·spread·W · diag(t/(1 + μ·t)) · W⁻¹·stages·G
std::optional<BlockExpansion> expand_block(const Scheme& scheme, const StepGrid& grid, Complex shift, Part part) {
    // In a one-way system g is only the unit of ζ, and a large one would spoil the eigenvectors.
    const double unit = grid.coupling_q == 0 ? grid.coupling : 1;
    const TiedStep step(scheme, grid.coupling / unit, grid.coupling_q, shift, part);
    const MatrixXcd inverse = step.inverse_at(BlockExpansion::expansion_point);
    if (!inverse.allFinite()) return std::nullopt;
    const MatrixXcd spread = product_of(inverse, step.spread);
    const auto [mu, vectors] = eigenpairs_of(product_of(step.stages, spread));
    const MatrixXcd out = -product_of(step.ends.transpose(), product_of(spread, vectors));
    const MatrixXcd in = product_of(product_of(inverse_of(vectors), step.stages), product_of(inverse, step.ends));
    BlockExpansion expansion = {step.at_ends(inverse)};
    for (Index i = 0; i < mu.size(); ++i) add_pole(expansion, mu[i], {out.col(i), in.row(i).transpose()}, part);
    if (!is_accurate(expansion, step)) return std::nullopt;

    expansion.constant(0, 1) *= unit;
    expansion.constant(1, 0) /= unit;
    for (auto& term : expansion.terms) {
        for (BlockExpansion::RankOne* residue : {&term.own, &term.mirror}) {
            residue->in[1] *= unit;
            residue->out[1] /= unit;
        }
    }
    return expansion;
}

}  // namespace paraopt
