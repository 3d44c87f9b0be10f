#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/preconditioner/block_solver.hpp"
#include "solver/propagation/spatial_operator.hpp"
#include "paraopt/detail/vectorise.hpp"

namespace paraopt {
namespace {

/// With Z = mass + ΔT·K, one implicit-Euler step has Φ = Z⁻¹·mass, so (I + s·Φ)⁻¹ = I − s·(Z + s·mass)⁻¹·mass.
///
/// For a symmetric K, the whole block of `ie:1` is I + T⊗Φ with T = [d γ̂; −γ̂_Q d̄]. T's eigenvalues are a pair s, s̄,
/// and a solve with s̄ is the conjugate of one with s. So one pass over one factor solves the block.
class ShiftedBlocks final : public BlockSolver {
  public:
    ShiftedBlocks(const BlockSetting& setting, const SpatialOperator& space, bool is_fotd)
        : space_(space),
          mass_(space.mass),
          gamma_hat_(setting.grid.gamma_hat),
          is_fotd_(is_fotd),
          groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        parallel_for(std::ssize(groups_), [&](Index index) {
            Group& group = groups_[index];
            group.shift = load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
            diagonalise(group, setting.grid.tracking);
            const std::vector<WeightedMatrix<ComplexLanes>> terms = {
                {ComplexLanes::all(1), &space.mass},
                {group.shift, &space.mass},
                {ComplexLanes::all(setting.grid.interval_length), &space.k}};
            group.system.emplace(space.pattern, terms, space.symmetric, "P(alpha)");
        });
    }

    [[nodiscard]] bool solves_triangle() const override { return is_fotd_; }

    void solve(Part part, Block<Complex>& values) override {
        parallel_for(std::ssize(groups_), [&](Index index) { solve_at(index, part, values); });
    }

  private:
    struct Group {
        ComplexLanes shift{};
        ComplexLanes diagonal{};
        ComplexLanes above{};
        ComplexLanes below{};
        std::optional<LinearSystem<ComplexLanes>> system;
        bool is_diagonalised = false;  ///< T's eigenvectors are then (diagonal, below) and (above, diagonal)
    };

    void diagonalise(Group& group, bool tracking) const {
        group.is_diagonalised = space_.symmetric;
        for (Index i = 0; i < ComplexLanes::count; ++i) {
            const double imag = group.shift.im[i];
            if (tracking) {
                const double angle = std::atan2(gamma_hat_, imag) / 2;
                group.diagonal.re[i] = std::cos(angle);
                group.above.im[i] = group.below.im[i] = std::sin(angle);
                group.shift.im[i] = std::hypot(imag, gamma_hat_);
            } else {
                // The eigenvectors of a triangular T merge as d becomes real.
                group.is_diagonalised = group.is_diagonalised && std::abs(imag) > 1e-3;
                group.diagonal.re[i] = 1;
                group.above.im[i] = gamma_hat_ / (2 * imag);
            }
        }
    }

    PARAOPT_VECTORISED void solve_at(Index index, Part part, Block<Complex>& values) const {
        const Index m = space_.size();
        const Group& g = groups_[index];
        const Index first = index * ComplexLanes::count;
        const auto load = [&](Index row) {
            prefetch_below(values, row, first, ComplexLanes::count);
            return load_lanes(&values(row, 0), first, values.cols());
        };
        const auto add = [&](Index row, const ComplexLanes& x) {
            store_lanes(load(row) + x, &values(row, 0), first, values.cols());
        };
        const ComplexLanes minus_shift = -1.0 * g.shift;
        if (part == Part::both && g.is_diagonalised) {
            const auto split = [&](Index i) {
                const ComplexLanes y = load(i);
                const ComplexLanes lambda = load(m + i);
                return minus_shift *
                       TwinLanes{g.diagonal * y - g.above * lambda, conj(g.diagonal * lambda - g.below * y)};
            };
            return solve_shifted(g, false, split, [&](Index i, const TwinLanes& x) {
                add(i, g.diagonal * x.first + g.above * conj(x.second));
                add(m + i, g.below * x.first + g.diagonal * conj(x.second));
            });
        }
        if (part != Part::state) {
            solve_shifted(
                g, true, [&](Index i) { return minus_shift * conj(load(m + i)); },
                [&](Index i, const ComplexLanes& x) { add(m + i, conj(x)); });
        }
        if (part == Part::adjoint) return;
        solve_shifted(
            g, false,
            [&](Index i) {
                return part == Part::both ? minus_shift * load(i) - gamma_hat_ * load(m + i) : minus_shift * load(i);
            },
            add);
    }

    /// take(i, x_i) for x = (Z + s·mass)⁻¹·mass·give.
    template <class Give, class Take>
    void solve_shifted(const Group& group, bool transposed, const Give& give, const Take& take) const {
        using X = decltype(give(0));
        thread_local std::vector<X> x;
        thread_local std::vector<X> given;
        const Index m = space_.size();
        x.resize(m);
        for (Index i = 0; i < m; ++i) x[space_.place(i)] = give(i);
        if (mass_.multiple != 1) {
            given = x;
            for (Index i = 0; i < m; ++i) x[i] = mass_.row_times(i, given.data());
        }
        group.system.value().solve(x.data(), transposed);
        for (Index i = 0; i < m; ++i) take(i, x[space_.place(i)]);
    }

    const SpatialOperator& space_;
    LaneMatrix mass_;
    double gamma_hat_;
    bool is_fotd_;
    std::vector<Group> groups_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_shifted_blocks(const BlockSetting& setting, const SpatialOperator& space,
                                                 bool is_fotd) {
    return std::make_unique<ShiftedBlocks>(setting, space, is_fotd);
}

}  // namespace paraopt
