#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/algebra/workspace_pool.hpp"
#include "solver/coarse/blocks/block_solver.hpp"
#include "solver/coarse/blocks/frequency_lanes.hpp"

namespace paraopt {
namespace {

/// L·U of small matrices, one to a lane. It does not pivot, so they must be positive definite.
class SmallLu {
  public:
    SmallLu() = default;
    /// `entries` is stored by rows.
    SmallLu(LaneVector entries, Index size) : entries_(std::move(entries)), size_(size) {
        for (Index k = 0; k < size_; ++k) {
            const ComplexLanes inverse = entries_[k * size_ + k] = reciprocal(at(k, k));
            for (Index i = k + 1; i < size_; ++i) {
                const ComplexLanes factor = entries_[i * size_ + k] = inverse * at(i, k);
                for (Index j = k + 1; j < size_; ++j) subtract_product(entries_[i * size_ + j], factor, at(k, j));
            }
        }
    }

    void solve(LaneVector& x) const {
        for (Index i = 0; i < size_; ++i) {
            for (Index j = 0; j < i; ++j) subtract_product(x[i], at(i, j), x[j]);
        }
        for (Index i = size_ - 1; i >= 0; --i) {
            for (Index j = i + 1; j < size_; ++j) subtract_product(x[i], at(i, j), x[j]);
            x[i] = at(i, i) * x[i];
        }
    }

  private:
    [[nodiscard]] const ComplexLanes& at(Index i, Index j) const { return entries_[i * size_ + j]; }

    LaneVector entries_;
    Index size_ = 0;
};

/// The blocks of one `ie` step in a two-way system with few controls. With T = (1 + d)·M + τK and W = CᵀC, the solution
/// (x, z) for the right-hand side (v, w) has
///
///     T·(x − v) = −d·M·v − g·B·u,      Tᴴ·(z − w) = −d̄·Mᵀw + g·W·x,      u = Bᵀz
///
/// So a block is two shifts of K, joined through the few values u. Woodbury's formula eliminates the rest: with
/// X = T⁻¹B and x₀ = v − d·T⁻¹M·v,
///
///     (I + g²·XᴴWX)·u = Bᵀw + Xᴴ·(g·W·x₀ − d̄·Mᵀw),      x = x₀ − g·X·u
///
/// That takes one solve with T, and z takes one with Tᴴ. If the outputs are fewer than the controls, the conjugate
/// equations have the same form, with z̄ and x̄ for x and z, Tᵀ for T, Cᵀ for B, and −g for g.
class WoodburyBlocks final : public BlockSolver {
  public:
    explicit WoodburyBlocks(const BlockSetting& setting)
        : space_(setting.system.space.value()),
          size_(space_.size()),
          is_mirrored_(setting.system.narrow_part() == Part::adjoint),
          coupling_(is_mirrored_ ? -setting.grid.coupling : setting.grid.coupling),
          mass_(is_mirrored_ ? space_.adjoint_mass : space_.mass),
          other_mass_(is_mirrored_ ? space_.mass : space_.adjoint_mass),
          groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        const SignalMap& wide = setting.system.signal_map(other_part(setting.system.narrow_part()));
        narrow_ = LaneMatrix(
            SparseMatrix(space_.order * setting.system.signal_map(setting.system.narrow_part()).factor).transpose());
        if (!wide.is_full()) {
            wide_ = {LaneMatrix(space_.order * wide.feed),
                     LaneMatrix(SparseMatrix(space_.order * wide.factor).transpose())};
        }
        parallel_for(std::ssize(groups_), [&](Index index) {
            Group& group = groups_[index];
            group.shift = load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
            group.system.emplace(shifted_system(space_, group.shift, ComplexLanes::all(setting.grid.length)));
            vectorised([&] { prepare(group); });
        });
    }

    void solve(Part /*both*/, Block<Complex>& values) override {
        parallel_for(std::ssize(groups_), [&](Index index) {
            workspaces_.lend([&](Workspace& work) { vectorised([&] { solve_at(index, values, work); }); });
        });
    }

  private:
    struct Group {
        ComplexLanes shift{};
        std::optional<LinearSystem<ComplexLanes>> system;
        std::vector<LaneVector> responses;  ///< the columns of X
        SmallLu reduced;                    ///< I + g²·XᴴWX
    };
    struct Workspace {
        LaneVector x;
        LaneVector z;
        LaneVector solved;
        LaneVector drive;
    };

    [[nodiscard]] Operand first_operand() const { return is_mirrored_ ? Operand::transpose : Operand::matrix; }

    /// out = g·W·x.
    void drive_of(const LaneVector& x, LaneVector& out) const {
        out.resize(size_);
        if (!wide_) {
            for (Index i = 0; i < size_; ++i) out[i] = coupling_ * mass_.row_times(i, x.data());
            return;
        }
        LaneVector seen(wide_->second.rows.rows());
        for (Index k = 0; k < std::ssize(seen); ++k) seen[k] = coupling_ * wide_->second.row_times(k, x.data());
        for (Index i = 0; i < size_; ++i) out[i] = wide_->first.row_times(i, seen.data());
    }

    static ComplexLanes inner_product(const LaneVector& x, const LaneVector& y) {
        ComplexLanes sum{};
        for (std::size_t i = 0; i < x.size(); ++i) sum = sum + conj(x[i]) * y[i];
        return sum;
    }

    void prepare(Group& group) const {
        const Index width = narrow_.rows.rows();
        for (Index k = 0; k < width; ++k) {
            LaneVector& column = group.responses.emplace_back(size_);
            for (decltype(narrow_.rows)::InnerIterator entry(narrow_.rows, k); entry; ++entry)
                column[entry.col()] = ComplexLanes::all(entry.value());
            group.system.value().solve(column.data(), first_operand());
        }
        LaneVector entries(width * width);
        LaneVector drive;
        for (Index j = 0; j < width; ++j) {
            drive_of(group.responses[j], drive);
            for (Index i = 0; i < width; ++i)
                entries[i * width + j] =
                    ComplexLanes::all(i == j ? 1 : 0) + coupling_ * inner_product(group.responses[i], drive);
        }
        group.reduced = SmallLu(std::move(entries), width);
    }

    /// drive = g·W·x − d̄·Mᵀw, while z is still w.
    void second_right_hand_side(const Group& group, Workspace& work) const {
        drive_of(work.x, work.drive);
        for (Index i = 0; i < size_; ++i)
            subtract_product(work.drive[i], conj(group.shift), other_mass_.row_times(i, work.z.data()));
    }

    void solve_at(Index index, Block<Complex>& values, Workspace& work) const {
        const Group& group = groups_[index];
        const FrequencyLanes lanes = {space_, values, index};
        const Index x_top = is_mirrored_ ? size_ : 0;
        const Index z_top = size_ - x_top;
        const auto mirrored = [&](const ComplexLanes& value) { return is_mirrored_ ? conj(value) : value; };
        LaneVector& x = work.x;
        LaneVector& z = work.z;
        LaneVector& solved = work.solved;
        const LaneVector& drive = work.drive;
        for (LaneVector* vector : {&x, &z, &solved}) vector->resize(size_);
        lanes.load(x_top, [&](Index i, const ComplexLanes& value) { x[i] = mirrored(value); });
        lanes.load(z_top, [&](Index i, const ComplexLanes& value) { z[i] = mirrored(value); });

        for (Index i = 0; i < size_; ++i) solved[i] = mass_.row_times(i, x.data());
        group.system.value().solve(solved.data(), first_operand());
        for (Index i = 0; i < size_; ++i) subtract_product(x[i], group.shift, solved[i]);

        second_right_hand_side(group, work);
        LaneVector u(group.responses.size());
        for (Index k = 0; k < std::ssize(u); ++k)
            u[k] = narrow_.row_times(k, z.data()) + inner_product(group.responses[k], drive);
        group.reduced.solve(u);
        for (Index k = 0; k < std::ssize(u); ++k) {
            const ComplexLanes weight = coupling_ * u[k];
            for (Index i = 0; i < size_; ++i) subtract_product(x[i], weight, group.responses[k][i]);
        }

        // A solve with Tᴴ is the conjugate of one with Tᵀ.
        second_right_hand_side(group, work);
        for (Index i = 0; i < size_; ++i) solved[i] = conj(drive[i]);
        group.system.value().solve(solved.data(), is_mirrored_ ? Operand::matrix : Operand::transpose);

        lanes.store(x_top, [&](Index i) { return mirrored(x[i]); });
        lanes.store(z_top, [&](Index i) { return mirrored(z[i] + conj(solved[i])); });
    }

    const SpatialOperator& space_;
    Index size_;
    bool is_mirrored_;  ///< the outputs are the narrow side
    double coupling_;   ///< g
    LaneMatrix mass_;
    LaneMatrix other_mass_;                                  ///< its transpose
    LaneMatrix narrow_;                                      ///< Bᵀ
    std::optional<std::pair<LaneMatrix, LaneMatrix>> wide_;  ///< two factors of W; empty if W is M
    std::vector<Group> groups_;
    WorkspacePool<Workspace> workspaces_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_woodbury_blocks(const BlockSetting& setting) {
    return std::make_unique<WoodburyBlocks>(setting);
}

}  // namespace paraopt
