#include "analysis/bounds/kernel/bound_kernel.hpp"

#include <numeric>

#include "analysis/bounds/kernel/results.hpp"
#include "paraopt/error.hpp"
#include "propagator/ladder.hpp"

namespace paraopt::kernel {
namespace {

std::optional<Method> method_of(const Propagator& propagator) {
    using Kind = PositiveMethod::Kind;
    static const Scheme fdto = implicit_euler_fdto().scheme;
    const auto steps = static_cast<std::uint64_t>(propagator.steps);
    if (propagator.scheme == Scheme(ExactFlow{})) return Method{{{Kind::exact, 1}}};
    if (propagator.scheme == Scheme(ThetaMethod{1})) return Method{{{Kind::fotd, steps}}};
    if (propagator.scheme == fdto) return Method{{{Kind::fdto, steps}}};
    auto polynomials = step_polynomials(propagator.scheme);
    return polynomials ? std::optional(Method{std::nullopt, std::move(polynomials), steps}) : std::nullopt;
}

/// The last is for terminal cost, where it is needed only once for each σ̂.
enum class Precision { doubles, double_doubles, ladder };

/// Sets the terms of terminal cost at γ̂ = 1.
void set_by_ladder(const Scenario& scenario, double sigma_hat, std::size_t i, TermBlock& terms) {
    const auto rounded = [](const Enclosure& x) {
        return Tracked<double>{to_double(x), static_cast<double>(x.radius())}.rounded();
    };
    const auto gap_of = [](const ComplexEnclosure& phi, const ComplexEnclosure& gap) {
        return gap.re / (1.0 + abs(phi.re));
    };
    terms.sign_margin.set(i, -1);
    const auto take = [&](const Comparison& c) {
        const std::array signs = {c.fine.phi_p.re, c.coarse.phi_p.re, c.fine_gap.re,
                                  c.coarse_gap.re, c.fine.psi_p.re,   c.coarse.psi_p.re};
        if (std::ranges::any_of(signs, [](const Enclosure& x) { return x.overflowed() || x.is_zero(); })) return true;
        const std::array parts = {c.defect.phi_p, c.defect.psi_p, c.coarse_gap, c.coarse.psi_p};
        if (!std::ranges::all_of(signs, &Enclosure::excludes_zero) ||
            !std::ranges::all_of(parts, [](const ComplexEnclosure& x) { return is_settled(x, tolerance / 1000); }))
            return false;
        const auto least = [](auto first, auto last) {
            return std::all_of(first, last, [](const Enclosure& x) { return 0.0 < x; }) ? 1.0 : -1.0;
        };
        terms.phi.set(i, rounded(c.coarse.phi_p.re));
        terms.gap.set(i, rounded(gap_of(c.coarse.phi_p, c.coarse_gap)));
        terms.psi.set(i, rounded(c.coarse.psi_p.re));
        terms.delta_phi.set(i, rounded(c.defect.phi_p.re));
        terms.delta_psi.set(i, rounded(c.defect.psi_p.re));
        terms.least_psi.set(i, least(signs.end() - 2, signs.end()));
        terms.least_sign.set(i, least(signs.begin(), signs.end()));
        terms.sign_margin.set(i, 1);
        return true;
    };
    try {
        compare(Objective::terminal, scenario.fine, scenario.coarse, sigma_hat, 1, take);
    } catch (const Error&) {
        return;  // the point stays open, and is then reported with its own γ̂
    }
}

class Kernel {
  public:
    Kernel(const Scenario& scenario, Method fine, Method coarse)
        : scenario_(scenario),
          fine_(std::move(fine)),
          coarse_(std::move(coarse)),
          coupling_(scenario.objective == Objective::terminal ? Coupling::none
                    : has_paper_form(scenario, 0)             ? Coupling::symmetric
                                                              : Coupling::skewed) {}

    /// Starts at this precision, and returns the points that stay open.
    [[nodiscard]] std::vector<std::size_t> run(Points points, Precision precision) const {
        coupling_ == Coupling::none ? run_terminal(points, precision) : run_tracking(points, precision);
        std::vector<std::size_t> open = doubtful_points(points);
        const Precision last = coupling_ == Coupling::none ? Precision::ladder : Precision::double_doubles;
        if (open.empty() || precision == last) return open;
        const auto next = precision == Precision::doubles ? Precision::double_doubles : Precision::ladder;

        const std::size_t count = open.size();
        std::vector<double> numbers(4 * count);
        std::vector<BoundStatus> status(count);
        const Points again = {
            {count, numbers.data(), &numbers[count]}, &numbers[2 * count], &numbers[3 * count], status.data()};
        for (std::size_t k = 0; k < count; ++k) {
            numbers[k] = points.sigma_hat[open[k]];
            numbers[count + k] = points.gamma_hat[open[k]];
        }
        std::vector<std::size_t> still_open = run(again, next);
        for (std::size_t k = 0; k < count; ++k) {
            points.rho_star[open[k]] = again.rho_star[k];
            points.x_star[open[k]] = again.x_star[k];
            points.status[open[k]] = status[k];
        }
        for (std::size_t& k : still_open) k = open[k];
        return still_open;
    }

  private:
    static std::vector<std::size_t> doubtful_points(Points points) {
        const std::size_t count = vectorised([points] {
            std::size_t sum = 0;
            for (std::size_t i = 0; i < points.count; ++i) sum += points.rho_star[i] == doubtful ? 1 : 0;
            return sum;
        });
        std::vector<std::size_t> open(count);
        for (std::size_t i = 0, k = 0; k < count; ++i) {
            open[k] = i;
            k += points.rho_star[i] == doubtful ? 1 : 0;
        }
        return open;
    }

    void fill(Precision precision, Inputs points, TermBlock& terms) const {
        if (precision == Precision::doubles) return fill_terms<double>(fine_, coarse_, coupling_, points, terms);
        if (precision == Precision::double_doubles)
            return fill_terms<DoubleDouble>(fine_, coarse_, coupling_, points, terms);
        for (std::size_t i = 0; i < points.count; ++i) set_by_ladder(scenario_, points.sigma_hat[i], i, terms);
    }

    void run_tracking(Points points, Precision precision) const {
        TermBlock terms;
        for (std::size_t first = 0; first < points.count; first += block_size) {
            const Points block = points.part(first, block_size);
            if (fine_.positive && coarse_.positive) {
                precision == Precision::doubles
                    ? track_positive<double>(*fine_.positive, *coarse_.positive, block)
                    : track_positive<DoubleDouble>(*fine_.positive, *coarse_.positive, block);
                continue;
            }
            fill(precision, block, terms);
            vectorised([&] {
                coupling_ == Coupling::skewed ? finish_tracking<true>(terms, block)
                                              : finish_tracking<false>(terms, block);
            });
        }
    }

    /// The terms depend on σ̂ alone, so a run of points with one σ̂ shares them.
    void run_terminal(Points points, Precision precision) const {
        constexpr std::size_t shortest_run = 16;
        static const std::vector<double> ones(block_size, 1.0);
        TermBlock terms;
        for (std::size_t first = 0; first < points.count;) {
            const double* sigma = points.sigma_hat + first;
            const auto run = static_cast<std::size_t>(std::find_if(sigma + 1, points.sigma_hat + points.count,
                                                                   [&](double other) { return other != *sigma; }) -
                                                      sigma);
            const bool is_shared = run >= shortest_run || precision == Precision::ladder;
            const Points part = points.part(first, is_shared ? run : block_size);
            fill(precision, {is_shared ? 1 : part.count, sigma, ones.data()}, terms);
            first += part.count;
            if (is_shared && !(terms.sign_margin[0] > 0)) {
                std::fill_n(part.rho_star, part.count, doubtful);
                continue;
            }
            vectorised([&] { is_shared ? finish_terminal<true>(terms, part) : finish_terminal<false>(terms, part); });
        }
    }

    const Scenario& scenario_;
    Method fine_;
    Method coarse_;
    Coupling coupling_;
};

}  // namespace
}  // namespace paraopt::kernel

namespace paraopt {

std::vector<std::size_t> run_bound_kernel(const Scenario& scenario, const BoundBatch& batch) {
    const auto fine = kernel::method_of(scenario.fine);
    const auto coarse = kernel::method_of(scenario.coarse);
    const kernel::Points points = {{batch.sigma_hat.size(), batch.sigma_hat.data(), batch.gamma_hat.data()},
                                   batch.rho_star.data(),
                                   batch.x_star.data(),
                                   batch.status.data()};
    if (fine && coarse) return kernel::Kernel(scenario, *fine, *coarse).run(points, kernel::Precision::doubles);
    std::vector<std::size_t> all(points.count);
    std::iota(all.begin(), all.end(), 0);
    return all;
}

}  // namespace paraopt
