#include "solver/propagation/bounded/dual_search.hpp"

#include "solver/outer/globalise/steps.hpp"
#include "solver/propagation/bounded/bounded_solver.hpp"

namespace paraopt {
namespace {

/// The search of propagation/bounded/dual_search.hpp, on the whole horizon. It takes as much of a step as lowers the
/// dual most, and then holds the new active set.
class DualSearch {
  public:
    explicit DualSearch(const Run& run) : run_(run), parts_(run.parts), fine_(*run.parts.bounded) {}

    void operator()(Step& step, const Checkpoint& from) {
        constexpr double few_changes = 1e-3;  // of all control values
        Iterate& iterate = run_.iterate;
        const double length = step.record.damping = timed(parts_.timings.fine, [&] { return move_point(step); });
        if (length < 1) iterate.x = from.x + length * (iterate.x - from.x);
        double changes = fine_.hold_as_in(point_);
        parts_.everyone.sum({&changes, 1});
        step.is_steady = changes == 0 && iterate.strength().is_full();
        step.is_settled = changes <= few_changes * parts_.control_values() && length == 1;
        iterate.measure(step.is_steady ? run_.result.tol : from.residual, step.is_steady);
    }

  private:
    using Controls = BoundedSolver::Controls;

    static void add(Controls& x, double factor, const Controls& y) {
        parallel_for(std::ssize(x), [&](Index pack) {
            update(Lanes::all(1), x[pack].controls, Lanes::all(factor), y[pack].controls.data());
            update(Lanes::all(1), x[pack].signal, Lanes::all(factor), y[pack].signal.data());
        });
    }

    /// Moves the point towards that of the whole step, and returns the share of the way. The first step is taken whole.
    double move_point(const Step& step) {
        States inputs;
        parts_.matching.spread(run_.iterate.x, Terms::affine, inputs);
        Controls next = fine_.held_controls(std::move(inputs), {.first_interval = parts_.matching.first(),
                                                                .tolerance = parts_.unnoticed_error(step.expected)});
        ++parts_.fine_sweeps;
        if (!std::exchange(has_point_, true)) {
            point_ = std::move(next);
            return 1;
        }
        add(next, -1, point_);
        const double length = dual_step_length([&](const Lanes& trial) {
            double slope = fine_.dual_slope(point_, next, trial[0]);
            parts_.communicator.sum({&slope, 1});
            return Lanes::all(slope);
        })[0];
        add(point_, length, next);
        return length;
    }

    Run run_;
    SolverParts& parts_;
    BoundedSolver& fine_;
    Controls point_;  ///< at x
    bool has_point_ = false;
};

}  // namespace

std::function<void(Step&, const Checkpoint&)> make_dual_search(const Run& run) { return DualSearch(run); }

}  // namespace paraopt
