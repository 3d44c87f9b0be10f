#include "solver/outer/globalise/continuation.hpp"

#include "solver/outer/verdict/progress.hpp"

namespace paraopt {

bool is_at_rounding(const Run& run) {
    constexpr double rounding = 1e-11;
    return run.iterate.residual < rounding * run.iterate.size() || (!run.parts.system.model && is_at_noise(run.result));
}

Continuation::Continuation(const Run& run, const Stage& stage)
    : run_(run),
      stage_(stage),
      path_(stage.path.value()),
      stuck_(run.iterate.checkpoint(*run.parts.fine)),
      stride_(path_.first_stride) {}

std::optional<IterationRecord> Continuation::take() {
    constexpr std::int64_t quick = 4;  // iterations
    constexpr double shrinkage = 4;
    if (is_over_) return std::nullopt;
    if (run_.iterations_left() == 1 && (!steps_ || distance_ > 0)) return give_up();
    if (!steps_) return try_distance(path_.first_distance);
    if (distance_ == 0 || !steps_->has_arrived()) {
        if (auto record = steps_->take()) return record;
    }
    if (distance_ == 0 && is_at_rounding(run_)) return std::nullopt;
    if (distance_ > 0 && (steps_->has_arrived() || is_at_rounding(run_))) {
        if (reached_distance_ && run_.result.iterations() - first_iteration_ <= quick)
            stride_ = std::min(2 * stride_, path_.longest_stride);
        reached_ = run_.iterate.checkpoint(*run_.parts.fine);
        reached_distance_ = distance_;
    } else if (reached_distance_) {
        stride_ = (*reached_distance_ - distance_) / shrinkage;
    }
    const double next =
        reached_distance_ ? std::max(*reached_distance_ - stride_, 0.0) : distance_ + path_.first_distance;
    if (stride_ < path_.shortest_stride || next > path_.most_distance ||
        run_.iterations_left() <= path_.spare_iterations)
        return give_up();
    return try_distance(next);
}

IterationRecord Continuation::restart(const Checkpoint& from, double distance) {
    distance_ = distance;
    run_.iterate.set_strength(path_.is_in_gamma ? Strength{.of_controls = std::pow(10.0, -distance)}
                                                : Strength{.of_g = 1 - distance});
    run_.iterate.go_back(*run_.parts.fine, {from.x, from.nodes});
    return {.residual = run_.iterate.residual, .step = path_.is_in_gamma ? StepKind::larger_gamma : StepKind::restart};
}

IterationRecord Continuation::try_distance(double distance) {
    if (!reached_distance_) {
        // A linear problem has one solution, so any iterate is a fair start.
        reached_ = {run_.parts.system.model ? run_.iterate.at_rest() : run_.iterate.x};
        run_.coarse.forget_average();
    }
    const double size = global_norm(run_.parts.everyone, reached_.x);
    first_iteration_ = run_.result.iterations();
    steps_.emplace(run_, stage_, reached_distance_ ? path_.later : stage_.patience.value(),
                   distance > 0 ? std::max(path_.accuracy * size, run_.result.tol) : 0);
    return restart(reached_, distance);
}

std::optional<IterationRecord> Continuation::give_up() {
    is_over_ = true;
    if (steps_ && distance_ == 0 && run_.iterate.residual < stuck_.residual) return std::nullopt;
    IterationRecord record = restart(stuck_, 0);
    record.step = StepKind::restart;
    return record;
}

}  // namespace paraopt
