#include <atomic>
#include <numeric>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/workspace_pool.hpp"
#include "solver/coarse/blocks/block_sweep.hpp"
#include "solver/coarse/blocks/frequency_lanes.hpp"

namespace paraopt {
namespace {

/// The blocks of one step of any method, for any K, B, C and weights. Flexible GMRES solves them, with a BlockSweep as
/// its preconditioner. That needs only products, and rough solves with a few real shifts that all frequencies share.
///
/// Real shifts serve a diffusion well, but an oscillation badly. So if the space solver factorises, the frequencies at
/// which a trial solve is slow get complex factors of their own. With few controls or outputs all do, since the sweep
/// is then exact. A trial checks that too, and GMRES is then left out.
class IteratedBlocks final : public BlockSolver {
  public:
    struct Params {
        Index most_steps = 600;
        Index shortest_cycle = 12;
        Index longest_cycle = 200;
        double cycle_bytes = 1e9;       ///< of one thread
        double usable_shortfall = 100;  ///< a residual within this factor of its goal is enough for a preconditioner
        double trial_tolerance = 1e-6;
        Index trial_steps = 20;  ///< past this, complex factors are faster
    };

    IteratedBlocks(const BlockSetting& setting, const Scheme& scheme)
        : space_(setting.system.space.value()),
          size_(space_.size()),
          stages_(step_tableau(scheme, Part::state).stages()),
          tolerance_(setting.tolerance),
          is_whole_(setting.system.is_two_way() || setting.is_general),
          halves_{BlockHalf(setting, Part::state), BlockHalf(setting, Part::adjoint)},
          groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        const auto of_step = static_cast<double>(4 * stages_ * setting.system.whole_size) * sizeof(ComplexLanes);
        restart_ = std::clamp(static_cast<Index>(params_.cycle_bytes * space_.ranks->size() / of_step),
                              params_.shortest_cycle, params_.longest_cycle);
        const auto shifts_of = [&](Index index) {
            return load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
        };
        // If the memory has no room for all, the factors go to the frequencies that are nearest to 0.
        std::vector<Index> order(groups_.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](Index index) { return shifts_of(index).re[0]; });
        parallel_for(std::ssize(groups_), [&](Index place) {
            const Index index = order[place];
            Group& group =
                groups_[index].emplace(Group{{setting.system, scheme, setting.grid, shifts_of(index), is_whole_}});
            prepare(group, setting.system,
                    static_cast<double>(place + 1) <= setting.room * static_cast<double>(order.size()));
        });
    }

    [[nodiscard]] bool solves_triangle() const override { return is_whole_; }

    void solve(Part part, Block<Complex>& values) override {
        parallel_for(std::ssize(groups_), [&](Index index) {
            workspaces_.lend([&](Workspace& work) {
                solve_at({groups_[index].value(), part, work}, {space_, values, index});
            });
        });
    }

    [[nodiscard]] std::string failure() const override {
        if (!has_failed_) return {};
        return formatted("GMRES did not solve a block of P(alpha) in {} steps", params_.most_steps);
    }
    void forget_failure() override { has_failed_ = false; }

  private:
    struct Group {
        BlockEquations equations;
        std::optional<BlockSweep> sweep = {};
        bool is_exact = false;  ///< the sweep alone meets the tolerance
    };
    struct Workspace : SweepScratch {
        LaneGmres gmres;
        LaneVector given;
        LaneVector unknown;
    };
    /// A solve for one group of frequencies. Its vectors have the stages of each of its halves, in turn.
    struct Solve {
        const Group& group;
        Part part;
        Workspace& work;

        [[nodiscard]] Index count() const { return part == Part::both ? 2 : 1; }
        /// 0 for the state, and 1 for the adjoint.
        [[nodiscard]] Index half(Index j) const { return part == Part::adjoint ? 1 : j; }
        [[nodiscard]] const HalfEquations& equations(Index j) const { return group.equations.halves.at(half(j)); }
    };

    void prepare(Group& group, const OptimalitySystem& system, bool has_room) {
        const bool has_few = has_few_signals(system, static_cast<double>(stages_));
        if (!has_room || !has_few) {
            group.sweep.emplace(system, halves_, group.equations, PencilShifts::shared);
            if (!has_room || system.is_symmetric() || passes_trial(group, params_.trial_tolerance, params_.trial_steps))
                return;
        }
        group.sweep.emplace(system, halves_, group.equations, PencilShifts::complex);
        group.is_exact = passes_trial(group, tolerance_, 1);
    }

    [[nodiscard]] bool passes_trial(const Group& group, double tolerance, Index steps) {
        double shortfall = 0;
        workspaces_.lend([&](Workspace& work) {
            const Solve trial = {group, is_whole_ ? Part::both : Part::state, work};
            make_room(trial);
            for (Index i = 0; i < std::ssize(work.given); ++i) work.given[i] = ComplexLanes::all(irregular_entry(i));
            shortfall = find_stages(trial, tolerance, steps);
        });
        return shortfall <= 1;
    }

    void make_room(const Solve& solve) const {
        Workspace& work = solve.work;
        resize_large(work.given, solve.count() * size_);
        resize_large(work.unknown, solve.count() * stages_ * size_);
        for (LaneVector* vector : {&work.first, &work.second}) resize_large(*vector, stages_ * size_);
    }

    /// The left-hand sides, for the unknown stages or for the given vectors.
    void multiply(const Solve& solve, StageTerms HalfEquations::*kind, const LaneVector& x, LaneVector& image) const {
        Workspace& work = solve.work;
        const Index stride = std::ssize(x) / solve.count();
        if (auto& counted = space_.log->work) counted->block_products += static_cast<double>(solve.count() * stages_);
        for (Index j = 0; j < solve.count(); ++j) {
            const BlockHalf& half = halves_.at(solve.half(j));
            const StageTerms& terms = solve.equations(j).*kind;
            ComplexLanes* equations = &image[j * stages_ * size_];
            terms.of_mass.mix(&x[j * stride], work.first.data(), size_);
            terms.of_k.mix(&x[j * stride], work.second.data(), size_);
            for (Index i = 0; i < stages_ * size_; i += size_)
                half.products->combine(equations + i, &work.first[i], &work.second[i]);
            if (solve.part == Part::both)
                half.add_drive(1, (solve.equations(1 - j).*kind).emitted, &x[(1 - j) * stride], equations, work);
        }
    }

    /// The block's own residual is about M⁻¹ times that of its stages, or less. So the goal is a share of M·(v, w).
    [[nodiscard]] LaneNumbers goal_of(const Solve& solve, double tolerance) const {
        Workspace& work = solve.work;
        LaneNumbers goal = {};
        for (Index j = 0; j < solve.count(); ++j) {
            work.first.resize(size_);
            paraopt::multiply(as_real(work.first.data()), halves_.at(solve.half(j)).products->mass,
                              as_real(&work.given[j * size_]));
            std::ranges::transform(goal, lane_norms(work.first, *space_.ranks), goal.begin(),
                                   [&](double before, double size) { return std::hypot(before, tolerance * size); });
        }
        work.first.resize(stages_ * size_);
        return goal;
    }

    /// Finds minus the stages, since the given terms belong on the other side. Returns the residual over its goal.
    [[nodiscard]] double find_stages(const Solve& solve, double tolerance, Index most_steps) const {
        Workspace& work = solve.work;
        const BlockSweep& sweep = solve.group.sweep.value();
        multiply(solve, &HalfEquations::given, work.given, work.unknown);
        if (solve.group.is_exact) {
            sweep.apply(solve.part, work.unknown, work);
            return 0;
        }
        const LaneGmres::Task task = {
            [&](const LaneVector& x, LaneVector& image) { multiply(solve, &HalfEquations::unknown, x, image); },
            [&](const LaneVector& right, LaneVector& x) { sweep.apply(solve.part, x = right, work); },
            goal_of(solve, tolerance),
            restart_,
            most_steps,
            *space_.ranks};
        return work.gmres.solve(task, work.unknown);
    }

    void solve_at(const Solve& solve, const FrequencyLanes& lanes) {
        Workspace& work = solve.work;
        make_room(solve);
        vectorised([&] {
            for (Index j = 0; j < solve.count(); ++j)
                lanes.load(solve.half(j) * size_,
                           [&](Index i, const ComplexLanes& x) { work.given[j * size_ + i] = x; });
        });
        if (find_stages(solve, tolerance_, params_.most_steps) > params_.usable_shortfall) has_failed_ = true;
        for (Index j = 0; j < solve.count(); ++j) {
            const ComplexLanes* given = &work.given[j * size_];
            const ComplexLanes of_given = solve.equations(j).given.result(0, 0);
            solve.equations(j).unknown.result.mix(&work.unknown[j * stages_ * size_], work.first.data(), size_);
            vectorised([&] {
                lanes.store(solve.half(j) * size_, [&](Index i) { return of_given * given[i] - work.first[i]; });
            });
        }
    }

    Params params_;
    const SpatialOperator& space_;
    Index size_;
    Index stages_;
    double tolerance_;
    bool is_whole_;  ///< or else each solve is for one of the two diagonal blocks
    std::array<BlockHalf, 2> halves_;
    std::vector<std::optional<Group>> groups_;
    Index restart_ = 0;
    WorkspacePool<Workspace> workspaces_;
    std::atomic<bool> has_failed_ = false;
};

}  // namespace

std::unique_ptr<BlockSolver> make_iterated_blocks(const BlockSetting& setting, const Scheme& scheme) {
    return std::make_unique<IteratedBlocks>(setting, scheme);
}

}  // namespace paraopt
