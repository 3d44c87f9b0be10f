#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"
#include "solver/coarse/blocks/block_solver.hpp"

namespace paraopt {
namespace {

/// A block system is one interval whose inputs are tied to its outputs. For the right-hand side (v, w), the solution
/// (x, z) has x = v − y_out and y_in = d·x. The coupled block has z = w + d̄·λ̂_out and λ̂_in = −z; the adjoint's diagonal
/// block has z = w − λ̂_out and λ̂_in = d̄·z. Each leads to the same matrix.
class ExplicitBlocks final : public BlockSolver {
  public:
    ExplicitBlocks(const BlockSetting& setting, const ExplicitForm& form)
        : size_(setting.system.size),
          shifts_(setting.shifts),
          systems_(groups_of(ComplexLanes::count, std::ssize(shifts_))) {
        const auto loop = [&](Index first) {
            return SparseMatrix(form.input.middleCols(first, size_) *
                                SparseMatrix(form.output.middleRows(first, size_)));
        };
        SparseMatrix equations = form.equations;
        SparseMatrix state_loop = loop(0);
        SparseMatrix adjoint_loop = loop(size_);
        const SparseMatrix all = equations + state_loop + adjoint_loop;
        const Permutation order = fill_reducing_order(all);
        for (SparseMatrix* matrix : {&equations, &state_loop, &adjoint_loop}) *matrix = reordered(*matrix, order);
        input_ = LaneMatrix(order * form.input);
        output_ = LaneMatrix(form.output * order.inverse());
        const auto pattern = std::make_shared<LduPattern>(reordered(all, order));
        parallel_for(std::ssize(systems_), [&](Index group) {
            const std::vector<WeightedMatrix<ComplexLanes>> terms = {
                {ComplexLanes::all(1), &equations}, {shift(group), &state_loop}, {conj(shift(group)), &adjoint_loop}};
            systems_[group].emplace(pattern, terms, Symmetry::general, "P(alpha)", setting.system.log.get());
        });
    }

    void solve(Part part, Block<Complex>& values) override {
        parallel_for(std::ssize(systems_), [&](Index group) { vectorised([&] { solve_at(group, part, values); }); });
    }

  private:
    void solve_at(Index group, Part part, Block<Complex>& values) const {
        const Index first = group * ComplexLanes::count;
        const ComplexLanes d = shift(group);
        const ComplexLanes minus_one = ComplexLanes::all(-1);
        const Index begin = part == Part::adjoint ? size_ : 0;
        const Index end = part == Part::state ? size_ : 2 * size_;
        const auto load = [&](Index row) { return load_lanes(&values(row, 0), first, values.cols()); };
        std::vector<ComplexLanes> inputs(2 * size_);
        for (Index i = begin; i < end; ++i)
            inputs[i] = (i < size_ ? d : part == Part::both ? minus_one : conj(d)) * load(i);
        std::vector<ComplexLanes> w(input_.rows.rows());
        for (Index i = 0; i < std::ssize(w); ++i) w[i] = input_.row_times(i, inputs.data());
        systems_[group].value().solve(w.data());
        for (Index i = begin; i < end; ++i) {
            const ComplexLanes factor = i >= size_ && part == Part::both ? conj(d) : minus_one;
            store_lanes(load(i) + factor * output_.row_times(i, w.data()), &values(i, 0), first, values.cols());
        }
    }

    [[nodiscard]] ComplexLanes shift(Index group) const {
        return load_lanes(shifts_.data(), group * ComplexLanes::count, std::ssize(shifts_));
    }

    Index size_;
    std::vector<Complex> shifts_;
    LaneMatrix input_;
    LaneMatrix output_;
    std::vector<std::optional<LinearSystem<ComplexLanes>>> systems_;
};

}  // namespace

std::unique_ptr<BlockSolver> make_explicit_blocks(const BlockSetting& setting, const ExplicitForm& form) {
    return std::make_unique<ExplicitBlocks>(setting, form);
}

ExplicitForm probe_explicit_form(IntervalSolver& coarse, Index size) {
    return {sparse_identity(2 * size), dense_matrix_of(coarse, size).sparseView(), sparse_identity(2 * size)};
}

}  // namespace paraopt
