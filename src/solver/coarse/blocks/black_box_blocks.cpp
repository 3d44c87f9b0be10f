#include "paraopt/detail/format.hpp"
#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse/blocks/block_solver.hpp"

namespace paraopt {
namespace {

/// Runs GMRES on several frequencies in step, so that one propagation serves them all. Real and imaginary parts
/// propagate as separate columns.
class BlackBoxBlocks final : public BlockSolver {
  public:
    struct Params {
        Index most_steps = 400;  ///< in one cycle
        int most_cycles = 4;
        Index systems_a_thread = 4;
        double usable_residual = 1e-5;  ///< relative; enough for a preconditioner
        double singular_gain = 1e12;
    };

    BlackBoxBlocks(const BlockSetting& setting, IntervalSolver& coarse)
        : size_(setting.system.size), shifts_(setting.shifts), coarse_(coarse), tolerance_(setting.tolerance) {
        // GMRES need not notice a singular block unless the right-hand side has a part in every direction.
        Block<Complex> trial(2 * size_, std::ssize(shifts_));
        for (Index i = 0; i < trial.rows(); ++i) trial.row(i).setConstant(1.5 + std::sin(static_cast<double>(i * i)));
        const double size = trial.norm();
        solve_all(setting.system.is_two_way() ? Part::both : Part::state, trial);
        if (!(worst_residual_ <= params_.usable_residual && trial.norm() <= params_.singular_gain * size))
            throw Singular("P(alpha) is singular, or too nearly so for the black-box block solver");
    }

    void solve(Part part, Block<Complex>& values) override { solve_all(part, values); }

    [[nodiscard]] std::string failure() const override {
        if (worst_residual_ <= params_.usable_residual) return {};
        return formatted("the black-box block solver left a relative residual of {:.2g} in a block of P(alpha)",
                         worst_residual_);
    }

    void forget_failure() override { worst_residual_ = 0; }

  private:
    struct System {
        Index frequency;
        Arnoldi<Complex> arnoldi;
        Block<Complex> right;
        Block<Complex> solution;
        double right_norm = 0;
        double residual = 0;
    };

    /// Applies each system's block to `input_of(system)`, and hands the result to `take(system, image)`.
    /// The coupled block's second row, times −d, needs the same propagation as its first.
    template <class Input, class Take>
    void apply(Part part, const std::vector<System*>& systems, const Input& input_of, const Take& take) {
        ends_.setZero(2 * size_, 2 * std::ssize(systems));
        auto ends = Block<Complex>::Map(reinterpret_cast<Complex*>(ends_.data()), 2 * size_, std::ssize(systems));
        for (Index j = 0; j < ends.cols(); ++j) {
            const Complex d = shifts_[systems[j]->frequency];
            const auto x = input_of(*systems[j]).col(0);
            if (part != Part::adjoint) ends.col(j).head(size_) = d * x.head(size_);
            if (part != Part::state) ends.col(j).tail(size_) = (part == Part::both ? -1 : std::conj(d)) * x.tail(size_);
        }
        coarse_.propagate(ends_, {.terms = Terms::linear, .wanted = part});
        const auto outputs =
            Block<Complex>::Map(reinterpret_cast<Complex*>(ends_.data()), 2 * size_, std::ssize(systems));
        parallel_for(outputs.cols(), [&](Index j) {
            System& system = *systems[j];
            Block<Complex>& image = system.arnoldi.image() = input_of(system);
            if (part != Part::adjoint) image.col(0).head(size_) += outputs.col(j).head(size_);
            if (part != Part::state)
                image.col(0).tail(size_) +=
                    (part == Part::both ? -std::conj(shifts_[system.frequency]) : 1) * outputs.col(j).tail(size_);
            take(system, image);
        });
    }

    /// One cycle of GMRES, after which each system has its true residual, and is ready to start again from that.
    void run_cycle(Part part, const std::vector<System*>& systems) {
        std::vector<System*> active = systems;
        for (Index step = 0; step < std::min(systems[0]->right.rows(), params_.most_steps); ++step) {
            std::erase_if(active, [&](const System* system) { return is_below(*system, tolerance_); });
            if (active.empty()) break;
            apply(
                part, active, [](System & system) -> auto& { return system.arnoldi.direction(); },
                [](System& system, const Block<Complex>&) { system.residual = system.arnoldi.extend(); });
        }
        for (System* system : systems) system->arnoldi.add_solution(1, system->solution);
        apply(
            part, systems, [](System & system) -> auto& { return system.solution; },
            [](System& system, const Block<Complex>& image) {
                system.arnoldi.residual() = system.right - image;
                system.residual = system.arnoldi.start();
            });
    }

    /// A residual that is NaN counts too, as more steps would not mend it.
    static bool is_below(const System& system, double tolerance) {
        return !(system.residual > tolerance * system.right_norm);
    }

    void solve_all(Part part, Block<Complex>& values) {
        auto rows = values.middleRows(part == Part::adjoint ? size_ : 0, part == Part::both ? 2 * size_ : size_);
        const Index at_once = params_.systems_a_thread * available_threads();
        for (Index first = 0; first < values.cols(); first += at_once) {
            std::deque<System> systems;
            std::vector<System*> unsolved;
            for (Index k = first; k < std::min(first + at_once, values.cols()); ++k) {
                System& system = systems.emplace_back(
                    System{k, {alone_, rows.rows(), 1}, rows.col(k), Block<Complex>::Zero(rows.rows(), 1)});
                system.arnoldi.residual() = system.right;
                system.residual = system.right_norm = system.arnoldi.start();
                unsolved.push_back(&system);
            }
            for (int cycle = 0; cycle < params_.most_cycles && !unsolved.empty(); ++cycle) {
                run_cycle(part, unsolved);
                std::erase_if(unsolved,
                              [&](const System* system) { return is_below(*system, params_.usable_residual); });
            }
            for (const System& system : systems) {
                rows.col(system.frequency) = system.solution;
                if (system.right_norm > 0)
                    worst_residual_ = std::max(worst_residual_, system.residual / system.right_norm);
            }
        }
    }

    Params params_;
    Index size_;
    std::vector<Complex> shifts_;
    IntervalSolver& coarse_;
    double tolerance_;
    double worst_residual_ = 0;  ///< true and relative, of all solves so far
    Communicator alone_;
    States ends_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_black_box_blocks(const BlockSetting& setting, IntervalSolver& coarse) {
    return std::make_unique<BlackBoxBlocks>(setting, coarse);
}

}  // namespace paraopt
