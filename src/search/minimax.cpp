#include "search/minimax.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/interrupt.hpp"

#ifdef PARAOPT_WITH_NLOPT
#include <nlopt.h>
#endif

namespace paraopt {

#ifdef PARAOPT_WITH_NLOPT

namespace {

/// The unknowns are the parameters and then t. The pieces are divided by `scale`, so that t is about 1.
struct Epigraph {
    const Pieces& pieces;
    Minimax& best;
    double scale;

    static double objective(unsigned size, const double* unknowns, double* gradient, void* /*unused*/) {
        if (gradient != nullptr) {
            std::fill_n(gradient, size, 0.0);
            gradient[size - 1] = 1;
        }
        return unknowns[size - 1];
    }

    static void constraints(unsigned count, double* excess, unsigned size, const double* unknowns, double* gradients,
                            void* data) {
        constexpr double step = 1e-8;
        const Epigraph& self = *static_cast<Epigraph*>(data);
        std::vector<double> x(unknowns, unknowns + size - 1);
        const std::vector<double> values = self.pieces(x);
        if (const double largest = std::ranges::max(values); largest < self.best.value) self.best = {x, largest};
        for (std::size_t k = 0; k < count; ++k) excess[k] = values[k] / self.scale - unknowns[size - 1];
        if (gradients == nullptr) return;
        for (std::size_t j = 0; j < x.size(); ++j) {
            x[j] += step;
            const std::vector<double> moved = self.pieces(x);
            x[j] = unknowns[j];
            for (std::size_t k = 0; k < count; ++k)
                gradients[k * size + j] = (moved[k] - values[k]) / (step * self.scale);
        }
        for (std::size_t k = 0; k < count; ++k) gradients[k * size + size - 1] = -1;
    }
};

}  // namespace

Minimax minimise_largest(const Pieces& pieces, std::vector<double> start, double limit, int most_steps) {
    // A round's model of the curvature goes stale as the value falls, so the next one starts afresh from the best
    // point.
    constexpr int steps_in_round = 60;
    constexpr double least_gain = 1e-4;
    constexpr double least_value = 1e-12;
    for (double& parameter : start) parameter = std::clamp(parameter, -limit, limit);
    const std::vector<double> first = pieces(start);
    Minimax best = {start, std::ranges::max(first)};
    const auto size = static_cast<unsigned>(start.size() + 1);
    double reach = 1;  // of one round, in each parameter
    for (int steps = 0; steps < most_steps && best.value > least_value; steps += steps_in_round) {
        stop_if_asked();
        Epigraph epigraph = {pieces, best, best.value};
        std::vector<double> unknowns = best.parameters;
        std::vector<double> lower;
        std::vector<double> upper;
        for (const double parameter : unknowns) {
            lower.push_back(std::max(parameter - reach, -limit));
            upper.push_back(std::min(parameter + reach, limit));
        }
        unknowns.push_back(1);
        lower.push_back(0);
        upper.push_back(HUGE_VAL);
        const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> solver(nlopt_create(NLOPT_LD_SLSQP, size),
                                                                       nlopt_destroy);
        nlopt_set_min_objective(solver.get(), Epigraph::objective, nullptr);
        nlopt_add_inequality_mconstraint(solver.get(), static_cast<unsigned>(first.size()), Epigraph::constraints,
                                         &epigraph, nullptr);
        nlopt_set_lower_bounds(solver.get(), lower.data());
        nlopt_set_upper_bounds(solver.get(), upper.data());
        nlopt_set_maxeval(solver.get(), std::min(steps_in_round, most_steps - steps));
        nlopt_set_xtol_abs1(solver.get(), 1e-8);
        double ignored = 0;  // however the round ends, `best` has the best point that it saw
        nlopt_optimize(solver.get(), unknowns.data(), &ignored);
        if (best.value < (1 - least_gain) * epigraph.scale) continue;
        constexpr double least_reach = 0.02;
        if ((reach /= 10) < least_reach / 10) break;
    }
    return best;
}

#else

Minimax minimise_largest(const Pieces& /*pieces*/, std::vector<double> /*start*/, double /*limit*/,
                         int /*most_steps*/) {
    fail("the search for a tableau needs NLopt, and this build has none");
}

#endif

}  // namespace paraopt
