#include "solver/preconditioner/preconditioner.hpp"

#include "solver/stopwatch.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

bool is_coarse(const SolveOptions& options, const Propagator& method) {
    const auto* coarse = std::get_if<Propagator>(&options.coarse);
    return coarse != nullptr && *coarse == method;
}

/// For terminal cost. A large problem is bound by reading its factors, and with a symmetric K and `ie:1` the general
/// algorithm reads them half as often.
bool prefers_triangular(const SolveOptions& options, const Propagators& propagators) {
    return options.alpha || !is_coarse(options, implicit_euler(1)) || !propagators.space->symmetric ||
           propagators.space->size() <= 1024;
}

Complex checked_alpha(const SolveOptions& options, bool tracking, bool triangular) {
    if (tracking && triangular) fail("precond: triangular is for terminal cost only; tracking takes general");
    const Complex alpha = options.alpha.value_or(default_alpha(triangular ? Objective::terminal : Objective::tracking));
    const double size = std::abs(alpha);
    if (!triangular && !(std::abs(size - 1) <= 1e-9))
        fail("alpha: the general algorithm needs |alpha| = 1, got {}", size);
    // The scaling by powers of α magnifies rounding by 1/|α|.
    if (!(size >= 1e-12 && size <= 1e12))
        fail("alpha: the triangular algorithm needs |alpha| from 1e-12 to 1e12, got {}", size);
    return triangular ? alpha : alpha / size;
}

std::unique_ptr<BlockSolver> choose_blocks(const BlockSetting& setting, Index frequencies, const SolveOptions& options,
                                           const Propagators& propagators, double alpha_size) {
    IntervalSolver& coarse = *propagators.coarse;
    const SpatialOperator* space = propagators.space.get();
    const bool is_euler = is_coarse(options, implicit_euler(1));
    const bool shifts_k =
        setting.grid.tracking ? is_euler && space->symmetric : is_euler || is_coarse(options, implicit_euler_fdto(1));

    // The factors' entries for one frequency, by the sparse and by the dense form.
    const double width = coarse.explicit_width();
    const double sparse = width > 0 ? 2 * width * width * static_cast<double>(space->pattern->value_count) : HUGE_VAL;
    const double dense = setting.size <= max_exact_size ? 4 * std::pow(setting.size, 2) : HUGE_VAL;
    const double bytes = sizeof(Complex) * std::min(sparse, dense) * static_cast<double>(frequencies);
    const bool is_direct = options.block_solver == BlockMethod::direct ||
                           (options.block_solver == BlockMethod::automatic && (shifts_k || bytes < 4e9));
    if (!is_direct) {
        const double tolerance =
            std::clamp(1e-3 * options.gmres_tol * std::min(alpha_size, 1 / alpha_size), 1e-14, 1e-7);
        return make_black_box_blocks(setting, coarse, tolerance);
    }
    if (shifts_k) return make_shifted_blocks(setting, *space, is_euler);
    if (std::isinf(bytes)) fail("block_solver: direct takes a black box of at most {} components", max_exact_size);
    return make_explicit_blocks(setting,
                                sparse < dense ? coarse.explicit_form() : probe_explicit_form(coarse, setting.size));
}

}  // namespace

std::unique_ptr<Preconditioner> Preconditioner::make(const Problem& problem, const SolveOptions& options,
                                                     const Propagators& propagators, Communicator& communicator) {
    const bool possible = propagators.coarse->is_affine();
    if (options.precond == Precond::none || (options.precond == Precond::automatic && !possible)) return nullptr;
    if (!possible) fail("precond: P(alpha) needs an affine coarse propagator");
    return std::make_unique<Preconditioner>(problem, options, propagators, communicator);
}

Preconditioner::Preconditioner(const Problem& problem, const SolveOptions& options, const Propagators& propagators,
                               Communicator& communicator)
    : tracking_(problem.objective == Objective::tracking),
      triangular_(options.precond == Precond::automatic ? !tracking_ && prefers_triangular(options, propagators)
                                                        : options.precond == Precond::triangular),
      alpha_(checked_alpha(options, tracking_, triangular_)),
      coarse_(*propagators.coarse),
      transform_(communicator, unknown_interfaces(problem.objective, options.intervals), alpha_),
      blocks_(choose_blocks({problem.size(), {problem, options.intervals}, transform_.shifts()},
                            transform_.frequency_count(), options, propagators, std::abs(alpha_))) {
    resize_block(spectrum_, 2 * problem.size(), std::ssize(transform_.shifts()));
}

template <class Scalar>
void Preconditioner::subtract_coupling(Block<Scalar>& x) {
    const Index m = x.rows() / 2;
    auto parts = States::Map(reinterpret_cast<double*>(x.data()), x.rows(), x.cols() * doubles_in<Scalar>);
    resize_block(ends_, parts.rows(), parts.cols());
    parallel_rows(m, parts.cols(), [&](Index first, Index count) {
        ends_.middleRows(first, count).setZero();
        ends_.middleRows(m + first, count) = parts.middleRows(m + first, count);
    });
    coarse_.propagate(ends_, {.linear = true, .wanted = Part::state});
    parallel_rows(m, parts.cols(),
                  [&](Index first, Index count) { parts.middleRows(first, count) += ends_.middleRows(first, count); });
}

template <class Scalar>
void Preconditioner::apply(Block<Scalar>& x, Timings& timings) {
    const Index m = x.rows() / 2;
    const auto solve_blocks = [&](Part part) { timed(timings.blocks, [&] { blocks_->solve(part, spectrum_); }); };
    const auto in_frequency_space = [&](Part part, const auto& work) {
        const Index first = part == Part::adjoint ? m : 0;
        const Index rows = part == Part::both ? 2 * m : m;
        Scalar* values = x.data() + first * x.cols();
        Complex* spectrum = spectrum_.data() + first * spectrum_.cols();
        timed(timings.fft, [&] { transform_.forward(values, rows, part, spectrum); });
        work(part);
        timed(timings.fft, [&] { transform_.backward(spectrum, rows, part, values); });
    };
    if (tracking_ || (!triangular_ && blocks_->solves_triangle())) {
        in_frequency_space(Part::both, solve_blocks);
    } else if (triangular_) {
        in_frequency_space(Part::adjoint, solve_blocks);
        timed(timings.coarse, [&] { subtract_coupling(x); });
        in_frequency_space(Part::state, solve_blocks);
    } else {
        in_frequency_space(Part::both, [&](Part) {
            solve_blocks(Part::adjoint);
            timed(timings.coarse, [&] { subtract_coupling(spectrum_); });
            solve_blocks(Part::state);
        });
    }
}

template void Preconditioner::apply(Block<double>&, Timings&);
template void Preconditioner::apply(Block<Complex>&, Timings&);

}  // namespace paraopt
