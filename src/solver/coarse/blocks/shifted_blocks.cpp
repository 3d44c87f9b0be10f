#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/coarse/blocks/block_solver.hpp"

namespace paraopt {
namespace {

/// With Z = mass + τK, one implicit-Euler step has Φ = Z⁻¹·mass, so (I + s·Φ)⁻¹ = I − s·(Z + s·mass)⁻¹·mass.
///
/// For a symmetric K, the whole block is I + T⊗Φ with T = [d g; −g_Q d̄]. T's eigenvalues are a pair s, s̄,
/// and a solve with s̄ is the conjugate of one with s. So one pass over one factor solves the block.
///
/// RationalBlocks solves the same blocks about as fast, but rounds otherwise. Rounding decides the course of some runs,
/// and saved runs with the default coarse propagator must repeat.
class ShiftedBlocks final : public BlockSolver {
  public:
    explicit ShiftedBlocks(const BlockSetting& setting)
        : space_(setting.system.space.value()),
          mass_(space_.mass),
          adjoint_mass_(space_.adjoint_mass),
          coupling_(setting.grid.coupling),
          is_two_way_(setting.system.is_two_way()),
          solves_triangle_(setting.system.control.is_full()),
          groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        parallel_for(std::ssize(groups_), [&](Index index) {
            Group& group = groups_[index];
            group.shift = load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
            diagonalise(group);
            group.system.emplace(shifted_system(space_, group.shift, ComplexLanes::all(setting.grid.length)));
        });
    }

    [[nodiscard]] bool solves_triangle() const override { return solves_triangle_; }

    void solve(Part part, Block<Complex>& values) override {
        parallel_for(std::ssize(groups_), [&](Index index) { vectorised([&] { solve_at(index, part, values); }); });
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

    /// Finds T's eigenvalue s, which takes the place of d as the shift, and its eigenvectors.
    void diagonalise(Group& group) const {
        constexpr double least_gap = 1e-3;
        group.is_diagonalised = space_.symmetric;
        for (Index i = 0; i < ComplexLanes::count; ++i) {
            const double imag = group.shift.im[i];
            if (is_two_way_) {
                const double angle = std::atan2(coupling_, imag) / 2;
                group.diagonal.re[i] = std::cos(angle);
                group.above.im[i] = group.below.im[i] = std::sin(angle);
                group.shift.im[i] = std::hypot(imag, coupling_);
            } else {
                // The eigenvectors of a triangular T merge as d becomes real.
                group.is_diagonalised = group.is_diagonalised && std::abs(imag) > least_gap;
                group.diagonal.re[i] = 1;
                group.above.im[i] = coupling_ / (2 * imag);
            }
        }
    }

    void solve_at(Index index, Part part, Block<Complex>& values) const {
        const Index size = space_.size();
        const Group& group = groups_[index];
        const Index first = index * ComplexLanes::count;
        const auto load = [&](Index row) {
            prefetch_below(values, row, first, ComplexLanes::count);
            return load_lanes(&values(row, 0), first, values.cols());
        };
        const auto add = [&](Index row, const ComplexLanes& x) {
            store_lanes(load(row) + x, &values(row, 0), first, values.cols());
        };
        const ComplexLanes minus_shift = -1.0 * group.shift;
        if (part == Part::both && group.is_diagonalised) {
            const auto split = [&](Index i) {
                const ComplexLanes y = load(i);
                const ComplexLanes lambda = load(size + i);
                return minus_shift * TwinLanes{group.diagonal * y - group.above * lambda,
                                               conj(group.diagonal * lambda - group.below * y)};
            };
            return solve_shifted(group, Operand::matrix, split, [&](Index i, const TwinLanes& x) {
                add(i, group.diagonal * x.first + group.above * conj(x.second));
                add(size + i, group.below * x.first + group.diagonal * conj(x.second));
            });
        }
        if (part != Part::state) {
            solve_shifted(
                group, Operand::transpose, [&](Index i) { return minus_shift * conj(load(size + i)); },
                [&](Index i, const ComplexLanes& x) { add(size + i, conj(x)); });
        }
        if (part == Part::adjoint) return;
        solve_shifted(
            group, Operand::matrix,
            [&](Index i) {
                return part == Part::both ? minus_shift * load(i) - coupling_ * load(size + i) : minus_shift * load(i);
            },
            add);
    }

    /// take(i, x_i) for x = (Z + s·mass)⁻¹·mass·give.
    template <class Give, class Take>
    void solve_shifted(const Group& group, Operand operand, const Give& give, const Take& take) const {
        using X = decltype(give(0));
        thread_local std::vector<X> x;
        thread_local std::vector<X> given;
        const Index size = space_.size();
        x.resize(size);
        for (Index i = 0; i < size; ++i) x[space_.place(i)] = give(i);
        const LaneMatrix& mass = operand == Operand::matrix ? mass_ : adjoint_mass_;
        if (mass.multiple != 1) {
            given = x;
            for (Index i = 0; i < size; ++i) x[i] = mass.row_times(i, given.data());
        }
        group.system.value().solve(x.data(), operand);
        for (Index i = 0; i < size; ++i) take(i, x[space_.place(i)]);
    }

    const SpatialOperator& space_;
    LaneMatrix mass_;
    LaneMatrix adjoint_mass_;
    double coupling_;  ///< g
    bool is_two_way_;
    bool solves_triangle_;
    std::vector<Group> groups_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_shifted_blocks(const BlockSetting& setting) {
    return std::make_unique<ShiftedBlocks>(setting);
}

}  // namespace paraopt
