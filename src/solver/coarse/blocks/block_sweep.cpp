#include "solver/coarse/blocks/block_sweep.hpp"

#include "paraopt/detail/vectorise.hpp"
#include "paraopt/error.hpp"
#include "solver/algebra/small_matrices.hpp"

namespace paraopt {

BlockHalf::BlockHalf(const BlockSetting& setting, Part part)
    : products(std::make_shared<SpaceProducts>(setting.system.space.value(), operand_of(part), setting.grid.length)),
      map_(setting.system.signal_map(part)),
      coupling_(part == Part::state ? setting.grid.coupling : -setting.grid.coupling_q),
      tolerance_(setting.tolerance) {
    if (map_.is_full()) return;
    seen_ = LaneMatrix(products->space.placed(map_.factor).transposed());
    feed_ = LaneMatrix(products->space.placed(map_.feed));
}

void BlockHalf::find_signal(const StageMixer& emitted, const ComplexLanes* x, SweepScratch& scratch) const {
    constexpr double share_of_tolerance = 1e-2;  // for a solve with the control weight
    const Index size = products->space.size();
    emitted.mix(x, scratch.first.data(), size);
    if (map_.is_full()) return;
    scratch.signal.resize(emitted.rows() * width());
    for (Index stage = 0; stage < emitted.rows(); ++stage) {
        Lanes* signal = scratch.signal.data() + stage * width();
        multiply(signal, seen_, as_real(&scratch.first[stage * size]));
        map_.divisor.apply(signal, 1, {.share = share_of_tolerance * tolerance_ / std::max(std::abs(coupling_), 1.0)});
    }
}

void BlockHalf::feed(double sign, const Lanes* signal, Index stages, ComplexLanes* equations) const {
    for (Index stage = 0; stage < stages; ++stage) {
        Lanes* own = as_real(equations + stage * products->space.size());
        combine(own, products->identity, own, sign * coupling_, map_.is_full() ? products->mass : feed_,
                signal + stage * width());
    }
}

void BlockHalf::add_drive(double sign, const StageMixer& emitted, const ComplexLanes* x, ComplexLanes* equations,
                          SweepScratch& scratch) const {
    if (coupling_ == 0) return;
    find_signal(emitted, x, scratch);
    feed(sign, map_.is_full() ? as_real(scratch.first.data()) : scratch.signal.data(), emitted.rows(), equations);
}

bool has_few_signals(const OptimalitySystem& system, double stages) {
    constexpr double most_responses = 64;
    return system.is_two_way() && system.has_narrow_side() && stages * system.narrow_width() <= most_responses;
}

BlockSweep::BlockSweep(const OptimalitySystem& system, const std::array<BlockHalf, 2>& halves,
                       const BlockEquations& equations, PencilShifts shifts)
    : halves_(halves), equations_(equations) {
    inverses_.reserve(halves.size());
    for (std::size_t i = 0; i < halves.size(); ++i) {
        inverses_.emplace_back(halves.at(i).products, equations.halves.at(i).preconditioned, shifts, "P(alpha)",
                               i == 0 ? nullptr : inverses_.data());
    }
    if (shifts != PencilShifts::complex || !has_few_signals(system, static_cast<double>(equations.stages()))) return;
    first_ = system.narrow_part() == Part::state ? 0 : 1;
    prepare_correction();
}

void BlockSweep::sweep(LaneVector& x, SweepScratch& scratch) const {
    const std::size_t second = 1 - first_;
    const Index size = halves_[0].products->space.size();
    ComplexLanes* one = stages_of(first_, x);
    ComplexLanes* two = stages_of(second, x);
    if (equations_.has_feedback) equations_.into_adjoint.mix(two, one, size, true);
    inverses_[first_].apply(one, scratch.first);
    halves_.at(second).add_drive(-1, equations_.halves.at(first_).unknown.emitted, one, two, scratch);
    inverses_[second].apply(two, scratch.first);
    if (equations_.has_feedback) equations_.feedback.mix(two, one, size, true);
}

const ComplexLanes* BlockSweep::missed_signal(LaneVector& x, SweepScratch& scratch) const {
    const std::size_t second = 1 - first_;
    halves_.at(first_).find_signal(equations_.halves.at(second).unknown.emitted, stages_of(second, x), scratch);
    return reinterpret_cast<const ComplexLanes*>(scratch.signal.data());
}

void BlockSweep::prepare_correction() {
    const BlockHalf& driven = halves_.at(first_);
    const Index count = equations_.stages() * driven.width();
    const Index of_half = equations_.stages() * driven.products->space.size();
    SweepScratch scratch = {LaneVector(of_half), {}, {}};
    LaneVector loop;  // V·X, column by column
    for (Index k = 0; k < count; ++k) {
        LaneVector unit(count);
        unit[k] = ComplexLanes::all(1);
        LaneVector& response = responses_.emplace_back(2 * of_half);
        driven.feed(1, as_real(unit.data()), equations_.stages(), stages_of(first_, response));
        sweep(response, scratch);
        std::copy_n(missed_signal(response, scratch), count, std::back_inserter(loop));
    }
    reduced_ = StageMixer(count, count);
    for (Index lane = 0; lane < ComplexLanes::count; ++lane) {
        Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Identity(count, count);
        for (Index i = 0; i < matrix.size(); ++i) matrix(i) += loop[i].lane(lane);
        matrix = inverse_of(matrix);
        if (!matrix.allFinite()) throw Singular("P(alpha) is singular");
        reduced_.set_lane(lane, matrix);
    }
}

void BlockSweep::apply(Part part, LaneVector& x, SweepScratch& scratch) const {
    if (part != Part::both) return inverses_[part == Part::state ? 0 : 1].apply(x.data(), scratch.first);
    sweep(x, scratch);
    if (responses_.empty()) return;
    LaneVector weights(responses_.size());
    reduced_.mix(missed_signal(x, scratch), weights.data(), 1);
    vectorised([&] {
        for (std::size_t k = 0; k < responses_.size(); ++k) {
            const ComplexLanes weight = weights[k];
            for (std::size_t i = 0; i < x.size(); ++i) subtract_product(x[i], weight, responses_[k][i]);
        }
    });
}

}  // namespace paraopt
