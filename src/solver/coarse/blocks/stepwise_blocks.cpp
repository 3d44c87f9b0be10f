#include <numbers>

#include "solver/coarse/blocks/block_solver.hpp"

namespace paraopt {
namespace {

/// The blocks of a propagator of J steps, from those of one step.
///
/// Give every step an interface of its own. That is a system like P(α), with J times the interfaces, and P(α) is what
/// remains when the new ones are eliminated. Each frequency of P(α) is the alias of J frequencies of the long system,
/// whose shifts d_m have (−d_m)^J = −d. So
///
///     block(d)⁻¹ = (1/J)·Σ_m  block_of_one_step(d_m)⁻¹
class StepwiseBlocks final : public BlockSolver {
  public:
    StepwiseBlocks(std::unique_ptr<BlockSolver> one_step, Index steps)
        : one_step_(std::move(one_step)), steps_(steps) {}

    [[nodiscard]] bool solves_triangle() const override { return one_step_->solves_triangle(); }
    [[nodiscard]] std::string failure() const override { return one_step_->failure(); }
    void forget_failure() override { one_step_->forget_failure(); }

    void solve(Part part, Block<Complex>& values) override {
        const Index columns = values.cols();
        const Index top = part == Part::adjoint ? values.rows() / 2 : 0;
        const Index rows = part == Part::both ? values.rows() : values.rows() / 2;
        resize_block(aliases_, values.rows(), steps_ * columns);
        const auto for_each_row = [&](const auto& work) {
            parallel_rows(rows, aliases_.cols(), [&](Index first, Index count) {
                for (Index i = top + first; i < top + first + count; ++i) work(values.row(i), aliases_.row(i));
            });
        };
        for_each_row([&](auto row, auto aliases) {
            for (Index m = 0; m < steps_; ++m) aliases.segment(m * columns, columns) = row;
        });
        one_step_->solve(part, aliases_);
        for_each_row([&](auto row, auto aliases) {
            row = aliases.head(columns);
            for (Index m = 1; m < steps_; ++m) row += aliases.segment(m * columns, columns);
            row *= 1 / static_cast<double>(steps_);
        });
    }

  private:
    std::unique_ptr<BlockSolver> one_step_;
    Index steps_;
    Block<Complex> aliases_;
};

}  // namespace

std::vector<Complex> shifts_of_steps(const std::vector<Complex>& shifts, Index steps) {
    if (steps == 1) return shifts;
    std::vector<Complex> roots;
    for (Index m = 0; m < steps; ++m) {
        const Complex turns(0, 2 * std::numbers::pi * static_cast<double>(m));
        for (const Complex d : shifts) roots.push_back(-std::exp((std::log(-d) + turns) / static_cast<double>(steps)));
    }
    return roots;
}

std::unique_ptr<BlockSolver> make_stepwise_blocks(std::unique_ptr<BlockSolver> one_step, Index steps) {
    return steps == 1 ? std::move(one_step) : std::make_unique<StepwiseBlocks>(std::move(one_step), steps);
}

}  // namespace paraopt
