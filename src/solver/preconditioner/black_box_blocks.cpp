#include <omp.h>

#include "solver/algebra/arnoldi.hpp"
#include "solver/preconditioner/block_solver.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

/// Runs GMRES on several frequencies in step, so that one propagation serves them all. Real and imaginary parts
/// propagate as separate columns.
class BlackBoxBlocks final : public BlockSolver {
  public:
    BlackBoxBlocks(const BlockSetting& setting, IntervalSolver& coarse, double tolerance)
        : m_(setting.size), shifts_(setting.shifts), coarse_(coarse), tolerance_(tolerance) {
        // GMRES need not notice a singular block unless the right-hand side has a part in every direction.
        Block<Complex> trial(2 * m_, std::ssize(shifts_));
        for (Index i = 0; i < trial.rows(); ++i) trial.row(i).setConstant(1.5 + std::sin(static_cast<double>(i * i)));
        const double size = trial.norm();
        if (!solve_all(setting.grid.tracking ? Part::both : Part::state, trial) || !(trial.norm() <= 1e12 * size)) {
            fail("P(alpha) is singular, or too nearly so for the black-box block solver");
        }
    }

    void solve(Part part, Block<Complex>& values) override { solve_all(part, values); }

  private:
    struct System {
        Index frequency;
        Arnoldi<Complex> arnoldi;
        double first_residual = 0;
        double residual = 0;
    };

    /// The coupled block's second row, times −d, needs the same propagation as its first.
    void apply(Part part, const std::vector<System*>& systems) {
        ends_.setZero(2 * m_, 2 * std::ssize(systems));
        auto ends = Block<Complex>::Map(reinterpret_cast<Complex*>(ends_.data()), 2 * m_, std::ssize(systems));
        for (Index j = 0; j < ends.cols(); ++j) {
            const Complex d = shifts_[systems[j]->frequency];
            const auto x = systems[j]->arnoldi.direction().col(0);
            if (part != Part::adjoint) ends.col(j).head(m_) = d * x.head(m_);
            if (part != Part::state) ends.col(j).tail(m_) = (part == Part::both ? -1 : std::conj(d)) * x.tail(m_);
        }
        coarse_.propagate(ends_, {.linear = true, .wanted = part});
        const auto outputs = Block<Complex>::Map(reinterpret_cast<Complex*>(ends_.data()), 2 * m_, std::ssize(systems));
        parallel_for(outputs.cols(), [&](Index j) {
            System& system = *systems[j];
            auto image = system.arnoldi.image().col(0);
            image = system.arnoldi.direction().col(0);
            if (part != Part::adjoint) image.head(m_) += outputs.col(j).head(m_);
            if (part != Part::state) {
                image.tail(m_) +=
                    (part == Part::both ? -std::conj(shifts_[system.frequency]) : 1) * outputs.col(j).tail(m_);
            }
            system.residual = system.arnoldi.extend();
        });
    }

    /// Returns whether each residual became small enough for a preconditioner.
    bool solve_all(Part part, Block<Complex>& values) {
        auto rows = values.middleRows(part == Part::adjoint ? m_ : 0, part == Part::both ? 2 * m_ : m_);
        const Index at_once = Index{4} * omp_get_max_threads();
        const Index most_steps = std::min<Index>(rows.rows(), 400);
        bool converged = true;
        for (Index first = 0; first < values.cols(); first += at_once) {
            std::deque<System> systems;
            std::vector<System*> active;
            for (Index k = first; k < std::min(first + at_once, values.cols()); ++k) {
                System& system = systems.emplace_back(System{k, {alone_, rows.rows(), 1}});
                system.arnoldi.residual() = rows.col(k);
                system.residual = system.first_residual = system.arnoldi.start();
                active.push_back(&system);
            }
            for (Index step = 0; step < most_steps; ++step) {
                std::erase_if(active, [&](const System* system) {
                    return !(system->residual > tolerance_ * system->first_residual);
                });
                if (active.empty()) break;
                apply(part, active);
            }
            for (const System& system : systems) {
                Block<Complex> x = Block<Complex>::Zero(rows.rows(), 1);
                system.arnoldi.add_solution(1, x);
                rows.col(system.frequency) = x;
                converged = converged && system.residual <= 1e-5 * system.first_residual;
            }
        }
        return converged;
    }

    Index m_;
    std::vector<Complex> shifts_;
    IntervalSolver& coarse_;
    double tolerance_;
    Communicator alone_;
    States ends_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_black_box_blocks(const BlockSetting& setting, IntervalSolver& coarse,
                                                   double tolerance) {
    return std::make_unique<BlackBoxBlocks>(setting, coarse, tolerance);
}

}  // namespace paraopt
