#include "solver/outer/globalise/steps.hpp"

namespace paraopt {
namespace {

/// An enhanced coarse propagator is exact on a subspace, but nothing keeps it from being worse on the rest. So a plain
/// run from the same guess stands by, and the better of the two iterates goes on. In a large problem the plain run is
/// advanced only when the enhanced one falls behind what the plain rate so far promises.
class Guard {
  public:
    explicit Guard(const Run& run)
        : run_(run),
          plain_(run.iterate),
          coarse_(run.parts),
          steps_({run.parts, plain_, coarse_, run.result}, {DirectionKind::paraopt, WayKind::full}, {}) {}

    void check(Step& step) {
        constexpr double slack = 1.01;  // residuals this close count as equal
        const double residual = run_.iterate.measure(0);
        // The basis is nearly empty in the first step, so that step tells the plain rate.
        if (++taken_ == 1) plain_rate_ = std::min(residual / plain_.residual, plain_rate_);
        const double promised = plain_.residual * std::pow(plain_rate_, taken_ - plain_taken_);
        if (residual <= slack * promised && !run_.parts.system.is_small()) return;
        const std::int64_t gmres_iterations = catch_up();
        if (!std::isfinite(plain_.residual) || residual <= slack * plain_.residual) return;
        step.record.gmres_iterations += gmres_iterations;
        run_.parts.system.log->note(
            {"subspace enhancement", "the iterate of plain ParaOpt, at least once", "that had the smaller residual"});
        run_.iterate.x = plain_.x;
        run_.coarse.gmres_hit_limit = run_.coarse.gmres_hit_limit || coarse_.gmres_hit_limit;
        run_.iterate.measure(0);
    }

  private:
    /// Returns the iterations of GMRES.
    std::int64_t catch_up() {
        std::int64_t gmres_iterations = 0;
        for (; plain_taken_ < taken_ && std::isfinite(plain_.residual); ++plain_taken_) {
            const double before = plain_.residual;
            gmres_iterations += steps_.take().value().gmres_iterations;
            plain_rate_ = std::min(plain_.residual / before, plain_rate_);
        }
        return gmres_iterations;
    }

    Run run_;
    Iterate plain_;
    CoarseSolver coarse_;
    Steps steps_;
    double plain_rate_ = 0.5;  ///< the best so far, and hopeful at first
    int taken_ = 0;
    int plain_taken_ = 0;
};

}  // namespace

std::function<void(Step&, const Checkpoint&)> make_guard(const Run& run) {
    return [guard = std::make_shared<Guard>(run)](Step& step, const Checkpoint&) { guard->check(step); };
}

}  // namespace paraopt
