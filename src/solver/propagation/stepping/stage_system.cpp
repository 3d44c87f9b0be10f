#include "solver/propagation/stepping/stage_system.hpp"

#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/small_matrices.hpp"

namespace paraopt {
namespace {

constexpr std::string_view step_matrix = "the matrix of a time step";

}  // namespace

StageSystem::StageSystem(const SpatialOperator& space, const StepForm& form) : size_(space.size()) {
    const auto add_real_block = [&](Index stage, const std::vector<WeightedMatrix<double>>& terms) {
        blocks_.push_back({stage, space.factorised(terms, step_matrix)});
    };
    if (form.stages == 1) {
        add_real_block(0, {{1, &form.left_mass}, {1, &form.left_k}});
        return;
    }
    const SchurForm schur = schur_form_of(form.a);
    basis_ = schur.basis;
    triangle_ = schur.triangle;
    k_ = LaneMatrix(form.k);
    for (Index i = form.stages - 1; i >= 0; i = blocks_.back().first() - 1) {
        if (i > 0 && triangle_(i, i - 1) != 0) {
            add_complex_block(space, form, i - 1);
        } else {
            add_real_block(i, {{1, &form.mass}, {triangle_(i, i), &form.k}});
        }
    }
}

void StageSystem::add_complex_block(const SpatialOperator& space, const StepForm& form, Index first) {
    // The partner's entry is the smaller one, so that taking it from the real part loses no digits.
    const bool is_first = std::abs(triangle_(first + 1, first)) >= std::abs(triangle_(first, first + 1));
    const Index i = is_first ? first : first + 1;
    const Index j = is_first ? first + 1 : first;
    const double half_gap = (triangle_(j, j) - triangle_(i, i)) / 2;
    constexpr double least_square = 1e-200;  // a double eigenvalue then gets its derivative by a complex step
    const double square = std::max(-half_gap * half_gap - triangle_(i, j) * triangle_(j, i), least_square);
    const Complex offset(half_gap, std::sqrt(square));
    const std::vector<WeightedMatrix<Complex>> terms = {{1, &form.mass}, {triangle_(i, i) + offset, &form.k}};
    blocks_.push_back({.stage = i,
                       .complex = space.factorised(terms, step_matrix),
                       .partner = j,
                       .partner_entry = offset / triangle_(j, i)});
}

void StageSystem::solve_block(const DiagonalBlock& block, Lanes* stages) const {
    Lanes* own = stages + block.stage * size_;
    if (block.real) return block.real->solve(own);
    thread_local std::vector<ComplexPackLanes> buffer;
    resize_large(buffer, size_);
    ComplexPackLanes* both = buffer.data();
    Lanes* partner = stages + block.partner * size_;
    const double re = block.partner_entry.real();
    const double im = block.partner_entry.imag();
    for (Index i = 0; i < size_; ++i) both[i] = {own[i] + re * partner[i], im * partner[i]};
    block.complex.value().solve(both);
    for (Index i = 0; i < size_; ++i) {
        partner[i] = 1 / im * both[i].im;
        own[i] = both[i].re - re * partner[i];
    }
}

void StageSystem::solve(Lanes* w) const {
    const Index count = basis_.rows();
    if (count == 0) return solve_block(blocks_[0], w);
    thread_local Pack buffer;
    resize_large(buffer, count * size_);
    Lanes* stages = buffer.data();
    // Each component's stages are mixed by Qᵀ on the way in, and by Q on the way out.
    const auto mix = [&](const auto& entry, const auto& from, const auto& to) {
        for (Index i = 0; i < size_; ++i) {
            for (Index row = 0; row < count; ++row) {
                Lanes sum{};
                for (Index j = 0; j < count; ++j) sum = sum + entry(row, j) * from(i, j);
                to(i, row) = sum;
            }
        }
    };
    const auto interleaved = [&](Index i, Index stage) -> Lanes& { return w[i * count + stage]; };
    const auto apart = [&](Index i, Index stage) -> Lanes& { return stages[stage * size_ + i]; };
    vectorised([&] {
        mix([&](Index row, Index j) { return basis_(j, row); }, interleaved, apart);
        Index end = count;
        for (const DiagonalBlock& block : blocks_) {
            solve_block(block, stages);
            for (Index j = block.first(); j < end && block.first() > 0; ++j) {
                for (Index i = 0; i < size_; ++i) {
                    const Lanes image = k_.row_times(i, stages + j * size_);
                    for (Index row = 0; row < block.first(); ++row)
                        subtract_product(apart(i, row), triangle_(row, j), image);
                }
            }
            end = block.first();
        }
        mix([&](Index row, Index j) { return basis_(row, j); }, apart, interleaved);
    });
}

}  // namespace paraopt
