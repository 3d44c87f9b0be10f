#include "solver/coarse/preconditioner.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/propagation/stepping/interval_equations.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

/// The blocks are solved well within GMRES's tolerance, or else to about two digits. That holds also after the scaling
/// by α has magnified their error.
double block_tolerance(const GmresSettings& gmres, const PreconditionerPlan& plan) {
    constexpr double margin = 1e-3;
    constexpr double tightest = 1e-14;
    constexpr double loosest = 1e-7;
    constexpr double rough = 3e-2;
    const double scaling = std::min(std::abs(plan.alpha), 1 / std::abs(plan.alpha));
    return std::max(plan.is_rough ? rough * scaling : std::min(margin * gmres.tol * scaling, loosest), tightest);
}

std::unique_ptr<BlockSolver> make_blocks_of_step(const BlockSetting& setting, BlockForm form, const Scheme& scheme) {
    if (form == BlockForm::iterated) return make_iterated_blocks(setting, scheme);
    if (form == BlockForm::gradient) return make_gradient_blocks(setting);
    if (form == BlockForm::rational) {
        if (auto blocks = make_rational_blocks(setting, scheme)) return blocks;
        setting.system.log->note_lasting(
            {"blocks", described(BlockForm::sparse), "a block has no accurate partial fractions"});
    }
    return make_explicit_blocks(setting, sparse_explicit_form(setting.system, scheme, setting.grid));
}

std::unique_ptr<BlockSolver> make_blocks(const OptimalitySystem& system, const std::vector<Complex>& shifts,
                                         const PreconditionerPlan& plan, const GmresSettings& gmres,
                                         IntervalSolver& coarse) {
    const BlockForm form = plan.blocks.value;
    const Propagator stepped = form == BlockForm::black_box || form == BlockForm::dense ? exact() : plan.coarse.value();
    BlockSetting setting = {.system = system,
                            .shifts = shifts_of_steps(shifts, stepped.steps),
                            .grid = {system, stepped},
                            .is_general = plan.algorithm.value == Precond::general,
                            .tolerance = block_tolerance(gmres, plan),
                            .room = plan.room};
    setting.grid.steps = 1;
    if (form == BlockForm::black_box) return make_black_box_blocks(setting, coarse);
    if (form == BlockForm::dense) return make_explicit_blocks(setting, probe_explicit_form(coarse, system.size));
    return make_stepwise_blocks(make_blocks_of_step(setting, form, stepped.scheme), stepped.steps);
}

}  // namespace

Preconditioner::Preconditioner(const OptimalitySystem& system, const PreconditionerPlan& plan,
                               const GmresSettings& gmres, IntervalSolver& coarse, Communicator& communicator)
    : log_(system.log),
      is_two_way_(system.is_two_way()),
      triangular_(plan.algorithm.value == Precond::triangular),
      is_rough_(plan.is_rough),
      alpha_(plan.alpha),
      coarse_(coarse),
      transform_(communicator, system.interfaces, alpha_) {
    try {
        blocks_ = make_blocks(system, transform_.shifts(), plan, gmres, coarse);
    } catch (const Error&) {
        // A propagator that has failed makes P(α) look singular.
        if (const auto& failure = coarse.failure())
            fail("the coarse propagator could not solve an interval: {}", failure->cause);
        throw;
    }
    if (plan.closure.value) closure_.emplace(system, *plan.closure.value);
    resize_block(spectrum_, 2 * system.size, std::ssize(transform_.shifts()));
}

template <class Scalar>
void Preconditioner::subtract_coupling(Block<Scalar>& x) {
    const Index size = x.rows() / 2;
    auto parts = States::Map(reinterpret_cast<double*>(x.data()), x.rows(), x.cols() * doubles_in<Scalar>);
    resize_block(ends_, parts.rows(), parts.cols());
    parallel_rows(size, parts.cols(), [&](Index first, Index count) {
        ends_.middleRows(first, count).setZero();
        ends_.middleRows(size + first, count) = parts.middleRows(size + first, count);
    });
    coarse_.propagate(ends_, {.terms = Terms::linear, .wanted = Part::state});
    parallel_rows(size, parts.cols(),
                  [&](Index first, Index count) { parts.middleRows(first, count) += ends_.middleRows(first, count); });
}

template <class Scalar>
void Preconditioner::apply(Block<Scalar>& x, Timings& timings) {
    if (auto& work = log_->work) ++work->preconditionings;
    const Index size = x.rows() / 2;
    const auto solve_blocks = [&](Part part) { timed(timings.blocks, [&] { blocks_->solve(part, spectrum_); }); };
    const auto in_frequency_space = [&](Part part, const auto& work) {
        const Index first = part == Part::adjoint ? size : 0;
        const Index rows = part == Part::both ? 2 * size : size;
        Scalar* values = x.data() + first * x.cols();
        Complex* spectrum = spectrum_.data() + first * spectrum_.cols();
        timed(timings.fft, [&] { transform_.forward(values, rows, part, spectrum); });
        work(part);
        timed(timings.fft, [&] { transform_.backward(spectrum, rows, part, values); });
    };
    if (is_two_way_ || (!triangular_ && blocks_->solves_triangle())) {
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
