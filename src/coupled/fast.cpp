#include "paraopt/coupled/fast.hpp"

#include "paraopt/coupled/coarse_choice.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

SolverSettings with_fast_choices(const Problem& problem, SolverSettings settings, bool is_warm) {
    if (settings.outer.accelerate == Acceleration::none) settings.outer.accelerate = Acceleration::automatic;
    if (settings.guess.kind == Initial::zero && !is_warm) settings.guess.kind = Initial::projected;
    settings.coarse = choose_coarse(problem, settings).coarse;
    return settings;
}

}  // namespace

SolverSettings fast_settings(const Problem& problem, SolverSettings settings) {
    return with_fast_choices(problem, std::move(settings), false);
}

SolveResult solve_fast(const Problem& problem, const SolverSettings& settings,
                       const std::optional<Solution>& warm_start) {
    double choosing = 0;
    const auto fast = timed(choosing, [&] { return with_fast_choices(problem, settings, warm_start.has_value()); });
    SolveResult result = solve_once(problem, fast, warm_start);
    result.timings.setup += choosing;
    result.timings.total += choosing;
    return result;
}

}  // namespace paraopt
