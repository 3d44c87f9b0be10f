#include "solver/nonlinear/failure.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

void describe_failure(SolverParts& parts, const States& f, SolveResult& result) {
    result.y_final_norm = result.lambda_initial_norm = result.lambda_max_norm = result.control_max_norm = std::nan("");
    result.cost.reset();
    result.failure = result.inner_failure;
    if (!result.failure.empty()) return;
    std::vector<double> gaps(static_cast<std::size_t>(parts.system.interfaces));
    for (Index j = 0; j < f.cols(); ++j)
        gaps[parts.matching.first() + j] = f.col(j).allFinite() ? f.col(j).norm() : HUGE_VAL;
    parts.communicator.sum(gaps);
    const auto widest = std::ranges::max_element(gaps);
    result.failure = formatted("the widest gap is {:.3g}, at the end of interval {} of {}", *widest,
                               widest - gaps.begin() + 1, parts.system.intervals);
    double reached = -1;  // the greatest strength from which a continuation went on
    for (std::size_t i = 1; i < result.history.size(); ++i) {
        const double strength = result.history[i - 1].strength;
        if (result.history[i].strength > strength && i + 1 < result.history.size())
            reached = std::max(reached, strength);
    }
    if (reached >= 0)
        result.failure += formatted("; a continuation from the linear problem got as far as {:.3g} times g", reached);
}

}  // namespace paraopt
