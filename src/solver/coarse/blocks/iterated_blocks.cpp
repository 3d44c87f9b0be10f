#include <atomic>

#include "paraopt/detail/format.hpp"
#include "solver/algebra/small_matrices.hpp"
#include "solver/algebra/workspace_pool.hpp"
#include "solver/coarse/blocks/block_equations.hpp"
#include "solver/coarse/blocks/block_solver.hpp"
#include "solver/coarse/blocks/frequency_lanes.hpp"

namespace paraopt {
namespace {

/// G or W: the map from the stage values of one equation to what they add to the other.
class LaneDrive {
  public:
    LaneDrive(const OptimalitySystem& system, Part part) : map_(system.signal_map(part)) {
        const SpatialOperator& space = system.space.value();
        if (map_.is_full()) return;
        seen_ = LaneMatrix(space.placed(map_.factor).transposed());
        feed_ = LaneMatrix(space.placed(map_.feed));
    }

    /// out += factor·G·x, for one stage.
    void add(ComplexLanes* out, double factor, const ComplexLanes* x, const SpaceProducts& products, Pack& signal,
             double share) const {
        const Lanes* values = as_real(x);
        if (!map_.is_full()) {
            signal.resize(seen_.rows.rows());
            multiply(signal.data(), seen_, values);
            map_.divisor.apply(signal.data(), 1, {.share = share});
            values = signal.data();
        }
        combine(as_real(out), products.identity, as_real(out), factor, map_.is_full() ? products.mass : feed_, values);
    }

  private:
    const SignalMap& map_;
    LaneMatrix seen_;
    LaneMatrix feed_;
};

/// The blocks of one step of any method, for any K, B, C and weights. They need only products, and rough solves with a
/// few real shifts of K that all frequencies share.
///
/// With the stages u of the state and û of the adjoint, a block is (see block_equations.hpp)
///
///     Z·u + g·G·Ĥ·û = r,      Ẑ·û − g_Q·W·H·u = r̂
///
/// Flexible GMRES solves that. Its preconditioner is a sweep of Gauss and Seidel, which solves for û and then for u,
/// with a PencilInverse for each of Z and Ẑ. That leaves eigenvalues like those of I + g·g_Q·Z⁻¹G·Ẑ⁻¹W, so the steps
/// grow as γ falls, unless the controls or the outputs are few.
///
/// If G = W = M, a feedback κ with |κ| = 1 cures that, as in the PRESB of Axelsson, Neytcheva and Ahmad (2014):
///
///     (Ẑ + κ̄·g·M·Ĥ)·p = r̂ + κ̄·r,      (Z + κ·g·M·H)·u = r − g·M·Ĥ·p,      û = p + κ·Ĥ⁻¹H·u
///
/// For a dissipative K, the eigenvalues then lie in [½, 1]. With κ = 0 it is the plain sweep.
class IteratedBlocks final : public BlockSolver {
  public:
    struct Params {
        Index most_steps = 600;
        Index shortest_cycle = 12;
        Index longest_cycle = 200;
        double cycle_bytes = 1e9;       ///< of one thread
        double usable_shortfall = 100;  ///< a residual within this factor of its goal is enough for a preconditioner
    };

    IteratedBlocks(const BlockSetting& setting, const Scheme& scheme)
        : system_(setting.system),
          space_(system_.space.value()),
          size_(space_.size()),
          tolerance_(setting.tolerance),
          is_whole_(system_.is_two_way() || setting.is_general),
          halves_{Half(setting, Part::state), Half(setting, Part::adjoint)},
          groups_(groups_of(ComplexLanes::count, std::ssize(setting.shifts))) {
        parallel_for(std::ssize(groups_), [&](Index index) {
            const auto shifts = load_lanes(setting.shifts.data(), index * ComplexLanes::count, std::ssize(setting.shifts));
            Group& group = groups_[index].emplace(Group{{system_, scheme, setting.grid, shifts, is_whole_}});
            for (const Part part : {Part::state, Part::adjoint})
                group.inverses.emplace_back(half(part).products, group.equations.of(part).preconditioned, true, "P(alpha)");
        });
        stages_ = step_tableau(scheme, Part::state).stages();
        const auto of_step = static_cast<double>(4 * stages_ * system_.whole_size) * sizeof(ComplexLanes);
        restart_ = std::clamp(static_cast<Index>(params_.cycle_bytes * system_.space_ranks.size() / of_step),
                              params_.shortest_cycle, params_.longest_cycle);
    }

    [[nodiscard]] bool solves_triangle() const override { return is_whole_; }

    void solve(Part part, Block<Complex>& values) override {
        const std::vector<Part> parts = part == Part::both ? std::vector{Part::state, Part::adjoint} : std::vector{part};
        parallel_for(std::ssize(groups_), [&](Index index) {
            workspaces_.lend([&](Workspace& work) { solve_at({groups_[index].value(), parts, work}, {space_, values, index}); });
        });
    }

    [[nodiscard]] std::string failure() const override {
        return has_failed_ ? formatted("GMRES did not solve a block of P(alpha) in {} steps", params_.most_steps) : "";
    }
    void forget_failure() override { has_failed_ = false; }

  private:
    /// What one of the two equations has at all frequencies.
    struct Half {
        std::shared_ptr<const SpaceProducts> products;
        LaneDrive drive;
        double coupling;  ///< g or −g_Q

        Half(const BlockSetting& setting, Part part)
            : products(std::make_shared<SpaceProducts>(setting.system.space.value(), operand_of(part),
                                                       setting.grid.length)),
              drive(setting.system, part),
              coupling(part == Part::state ? setting.grid.coupling : -setting.grid.coupling_q) {}
    };

    struct Group {
        BlockEquations equations;
        std::vector<PencilInverse> inverses = {};  ///< of the state and of the adjoint
    };

    struct Workspace {
        LaneGmres gmres;
        LaneVector given, unknown, first, second;
        Pack signal;
    };

    /// A solve for one group of frequencies. Its vectors have the stages of each of the `parts`, in turn.
    struct Solve {
        const Group& group;
        const std::vector<Part>& parts;
        Workspace& work;
    };

    [[nodiscard]] const Half& half(Part part) const { return halves_.at(part == Part::state ? 0 : 1); }

    /// Adds to the equations of `part` this multiple of what the other part's values x drive them with.
    void add_drive(Part part, double sign, const StageMixer& emitted, const ComplexLanes* x, ComplexLanes* equations,
                   Workspace& work) const {
        constexpr double share_of_tolerance = 1e-2;  // for a solve with the control weight
        const Half& own = half(part);
        if (own.coupling == 0) return;
        emitted.mix(x, work.first.data(), size_);
        for (Index i = 0; i < stages_ * size_; i += size_) {
            own.drive.add(equations + i, sign * own.coupling, &work.first[i], *own.products, work.signal,
                          share_of_tolerance * tolerance_ / std::max(std::abs(own.coupling), 1.0));
        }
    }

    /// The left-hand sides, for the unknown stages or for the given vectors.
    void multiply(const Solve& solve, StageTerms HalfEquations::*kind, const LaneVector& x, LaneVector& image) const {
        const auto& [group, parts, work] = solve;
        const Index stride = std::ssize(x) / std::ssize(parts);
        for (Index j = 0; j < std::ssize(parts); ++j) {
            const StageTerms& terms = group.equations.of(parts[j]).*kind;
            ComplexLanes* equations = &image[j * stages_ * size_];
            terms.of_mass.mix(&x[j * stride], work.first.data(), size_);
            terms.of_k.mix(&x[j * stride], work.second.data(), size_);
            for (Index i = 0; i < stages_ * size_; i += size_)
                half(parts[j]).products->combine(equations + i, &work.first[i], &work.second[i]);
            if (parts.size() == 1) continue;
            add_drive(parts[j], 1, (group.equations.of(parts[1 - j]).*kind).emitted, &x[(1 - j) * stride], equations, work);
        }
    }

    void precondition(const Solve& solve, LaneVector& x) const {
        const auto& [group, parts, work] = solve;
        if (parts.size() == 1) return group.inverses[parts[0] == Part::state ? 0 : 1].apply(x.data(), work.first);
        const BlockEquations& equations = group.equations;
        ComplexLanes* state = x.data();
        ComplexLanes* adjoint = state + stages_ * size_;
        if (equations.has_feedback) equations.into_adjoint.mix(state, adjoint, size_, true);
        group.inverses[1].apply(adjoint, work.first);
        add_drive(Part::state, -1, equations.of(Part::adjoint).unknown.emitted, adjoint, state, work);
        group.inverses[0].apply(state, work.first);
        if (equations.has_feedback) equations.feedback.mix(state, adjoint, size_, true);
    }

    /// The block's own residual is about M⁻¹ times that of its stages, or less. So the goal is a share of M·(v, w).
    [[nodiscard]] LaneNumbers goal_of(const Solve& solve) const {
        Workspace& work = solve.work;
        work.unknown.resize(work.given.size());
        for (Index j = 0; j < std::ssize(solve.parts); ++j) {
            paraopt::multiply(as_real(&work.unknown[j * size_]), half(solve.parts[j]).products->mass,
                              as_real(&work.given[j * size_]));
        }
        LaneNumbers goal = lane_norms(work.unknown, *space_.ranks);
        for (double& size : goal) size *= tolerance_;
        return goal;
    }

    void solve_at(const Solve& solve, const FrequencyLanes& lanes) {
        const std::vector<Part>& parts = solve.parts;
        Workspace& work = solve.work;
        const auto top_of = [&](Index j) { return parts[j] == Part::state ? 0 : size_; };
        resize_large(work.given, parts.size() * size_);
        for (LaneVector* vector : {&work.first, &work.second}) resize_large(*vector, stages_ * size_);
        for (Index j = 0; j < std::ssize(parts); ++j)
            lanes.load(top_of(j), [&](Index i, const ComplexLanes& x) { work.given[j * size_ + i] = x; });

        const LaneGmres::Task task = {
            [&](const LaneVector& x, LaneVector& image) { multiply(solve, &HalfEquations::unknown, x, image); },
            [&](const LaneVector& right, LaneVector& x) { precondition(solve, x = right); },
            goal_of(solve),
            restart_,
            params_.most_steps,
            *space_.ranks};
        resize_large(work.unknown, parts.size() * stages_ * size_);
        multiply(solve, &HalfEquations::given, work.given, work.unknown);
        if (work.gmres.solve(task, work.unknown) > params_.usable_shortfall) has_failed_ = true;

        // GMRES has found minus the stages, since the given terms belong on the other side.
        for (Index j = 0; j < std::ssize(parts); ++j) {
            const HalfEquations& equations = solve.group.equations.of(parts[j]);
            equations.given.result.mix(&work.given[j * size_], work.first.data(), size_);
            equations.unknown.result.mix(&work.unknown[j * stages_ * size_], work.second.data(), size_);
            lanes.store(top_of(j), [&](Index i) { return work.first[i] - work.second[i]; });
        }
    }

    Params params_;
    const OptimalitySystem& system_;
    const SpatialOperator& space_;
    Index size_;
    double tolerance_;
    bool is_whole_;  ///< or else each solve is for one of the two diagonal blocks
    std::array<Half, 2> halves_;
    std::vector<std::optional<Group>> groups_;
    Index stages_ = 0;
    Index restart_ = 0;
    WorkspacePool<Workspace> workspaces_;
    std::atomic<bool> has_failed_ = false;
};

}  // namespace

std::unique_ptr<BlockSolver> make_iterated_blocks(const BlockSetting& setting, const Scheme& scheme) {
    return std::make_unique<IteratedBlocks>(setting, scheme);
}

}  // namespace paraopt
