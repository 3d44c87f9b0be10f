#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/preconditioner/block_solver.hpp"
#include "solver/propagation/spatial_operator.hpp"

namespace paraopt {
namespace {

/// With Z = mass + ΔT·K, one implicit-Euler step has Φ = Z⁻¹·mass, so (I + s·Φ)⁻¹ = I − s·(Z + s·mass)⁻¹·mass.
/// For terminal cost s is d. For tracking the block is I + T⊗Φ, where T = [d γ̂; −γ̂ d̄] has orthogonal eigenvectors and
/// the eigenvalues s and s̄; so one factor serves both.
class ShiftedBlocks final : public BlockSolver {
  public:
    ShiftedBlocks(const BlockSetting& setting, const SpatialOperator& space)
        : space_(space), mass_(space.mass), groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        parallel_for(std::ssize(groups_), [&](Index index) {
            Group& group = groups_[index];
            group.shift = load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
            for (Index i = 0; i < ComplexLanes::count && setting.grid.tracking; ++i) {
                const double angle = std::atan2(setting.grid.gamma_hat, group.shift.im[i]) / 2;
                group.cosine.re[i] = std::cos(angle);
                group.sine.im[i] = std::sin(angle);
                group.shift.im[i] = std::hypot(group.shift.im[i], setting.grid.gamma_hat);
            }
            const std::vector<WeightedMatrix<ComplexLanes>> terms = {
                {ComplexLanes::all(1), &space.mass}, {group.shift, &space.mass}, {ComplexLanes::all(setting.grid.interval_length), &space.k}};
            group.system.emplace(space.pattern, terms, space.symmetric, "P(alpha)");
        });
    }

    void solve(Part part, Block<Complex>& values) override {
        const Index m = space_.size();
        parallel_for(std::ssize(groups_), [&](Index index) {
            const Group& group = groups_[index];
            const Index first = index * ComplexLanes::count;
            const auto load = [&](Index row) { return load_lanes(&values(row, 0), first, values.cols()); };
            const auto store = [&](const ComplexLanes& x, Index row) { store_lanes(x, &values(row, 0), first, values.cols()); };
            // A solve with the conjugate shift is the conjugate of a solve.
            if (part == Part::state) {
                solve_group(group, false, load, [&](Index i, const ComplexLanes& x) { store(x, i); });
            } else if (part == Part::adjoint) {
                solve_group(group, true, [&](Index i) { return conj(load(m + i)); },
                            [&](Index i, const ComplexLanes& x) { store(conj(x), m + i); });
            } else {
                const auto split = [&](Index i) {
                    const ComplexLanes y = load(i);
                    const ComplexLanes lambda = load(m + i);
                    return TwinLanes{group.cosine * y - group.sine * lambda, conj(group.cosine * lambda - group.sine * y)};
                };
                solve_group(group, false, split, [&](Index i, const TwinLanes& x) {
                    store(group.cosine * x.first + group.sine * conj(x.second), i);
                    store(group.sine * x.first + group.cosine * conj(x.second), m + i);
                });
            }
        });
    }

  private:
    struct Group {
        ComplexLanes shift{};
        ComplexLanes cosine{};  ///< T's eigenvectors are (cosine, sine) and (sine, cosine), with an imaginary sine
        ComplexLanes sine{};
        std::optional<LinearSystem<ComplexLanes>> system;
    };

    template <class Load, class Store>
    void solve_group(const Group& group, bool transposed, const Load& load, const Store& store) const {
        using X = decltype(load(0));
        thread_local std::vector<X> given;
        thread_local std::vector<X> solved;
        const Index m = space_.size();
        given.resize(m);
        solved.resize(m);
        for (Index i = 0; i < m; ++i) given[space_.place(i)] = load(i);
        for (Index i = 0; i < m; ++i) solved[i] = mass_.row_times(i, given.data());
        group.system.value().solve(solved.data(), transposed);
        for (Index i = 0; i < m; ++i) subtract_product(given[i], group.shift, solved[i]);
        for (Index i = 0; i < m; ++i) store(i, given[space_.place(i)]);
    }

    const SpatialOperator& space_;
    LaneMatrix mass_;
    std::vector<Group> groups_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_shifted_blocks(const BlockSetting& setting, const SpatialOperator& space) {
    return std::make_unique<ShiftedBlocks>(setting, space);
}

}  // namespace paraopt
