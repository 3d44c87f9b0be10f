#include "solver/outer/failure.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "solver/ranks.hpp"

namespace paraopt {

void report_inner_failure(const Iterate& iterate, SolveResult& result) {
    std::string cause = iterate.coarse_failure();
    const std::string fine_cause = iterate.fine_failure();
    // The residual is that of the fine propagator. If that is sound and small, the answer is right.
    if (cause.empty() || (result.converged() && !fine_cause.empty())) cause = fine_cause;
    if (cause.empty()) return;
    result.inner_failure = cause;
    if (!result.converged() || !fine_cause.empty()) result.status = SolveStatus::inner_failure;
}

std::vector<Decision> fallbacks_of_all_ranks(SolverParts& parts) {
    std::string own;
    for (const auto& [topic, choice, reason] : parts.system.fallbacks->entries())
        own += formatted("{}\t{}\t{}\n", topic, choice, reason);
    FallbackLog all;
    for (int rank = 0; rank < parts.communicator.size(); ++rank) {
        const std::string text = first_text(rank == parts.communicator.rank() ? own : "", parts.communicator);
        for (const auto line : split(text, "\n")) {
            if (const auto fields = split(line, "\t"); fields.size() >= 3)
                all.note({std::string(fields[0]), std::string(fields[1]), std::string(fields[2])});
        }
    }
    std::vector<Decision> decisions;
    for (const auto& [topic, choice, reason] : all.entries()) decisions.push_back({topic, choice, reason});
    return decisions;
}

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
