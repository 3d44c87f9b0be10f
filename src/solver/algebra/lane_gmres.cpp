#include "solver/algebra/lane_gmres.hpp"

#include "paraopt/detail/vectorise.hpp"

namespace paraopt {
namespace {

/// x −= factor·along, if that is given, and then againstᴴ·x: one pass over memory for both.
ComplexLanes subtract_then_dot(LaneVector& x, const ComplexLanes& factor, const LaneVector* along,
                               const LaneVector& against, Communicator& ranks) {
    ComplexLanes total{};
    vectorised([&] {
        const ComplexLanes own_factor = factor;
        ComplexLanes sum{};
        for (std::size_t i = 0; i < x.size(); ++i) {
            if (along != nullptr) subtract_product(x[i], own_factor, (*along)[i]);
            sum = sum + conj(against[i]) * x[i];
        }
        total = sum;
    });
    if (ranks.size() > 1) ranks.sum({reinterpret_cast<double*>(&total), Lanes::count});
    return total;
}

/// x = keep·x + take·y, lane by lane.
void update_complex(const ComplexLanes& keep, LaneVector& x, const ComplexLanes& take, const LaneVector& y) {
    vectorised([&] {
        const ComplexLanes own_keep = keep;
        const ComplexLanes own_take = take;
        for (std::size_t i = 0; i < x.size(); ++i) x[i] = own_keep * x[i] + own_take * y[i];
    });
}

}  // namespace

LaneNumbers lane_norms(const LaneVector& x, Communicator& ranks) {
    LaneNumbers norms = {};
    vectorised([&] {
        ComplexLanes::Vector sum = {};
        for (const ComplexLanes& value : x) sum += value.re * value.re + value.im * value.im;
        norms = {sum[0], sum[1], sum[2], sum[3]};
    });
    if (ranks.size() > 1) ranks.sum(norms);
    for (double& norm : norms) norm = std::sqrt(norm);
    return norms;
}

/// One lane's problem in c, which Givens rotations keep triangular.
class LaneGmres::LeastSquares {
  public:
    explicit LeastSquares(double norm = 0) : right_{norm} {}

    [[nodiscard]] double residual() const { return std::abs(right_.back()); }

    /// Takes the next column of H, down to its diagonal, and the entry below that.
    void add_column(std::vector<Complex> column, double below) {
        for (std::size_t i = 0; i < rotations_.size(); ++i) {
            const auto& [cosine, sine] = rotations_[i];
            const Complex upper = std::conj(cosine) * column[i] + sine * column[i + 1];
            column[i + 1] = cosine * column[i + 1] - sine * column[i];
            column[i] = upper;
        }
        const double length = std::hypot(std::abs(column.back()), below);
        const auto& [cosine, sine] = rotations_.emplace_back(column.back() / length, below / length);
        column.back() = length;
        columns_.push_back(std::move(column));
        const Complex last = right_.back();
        right_.back() = std::conj(cosine) * last;
        right_.push_back(-sine * last);
    }

    /// With a zero for each step that this lane did not take.
    [[nodiscard]] std::vector<Complex> solution(Index steps) const {
        std::vector<Complex> c(right_.begin(), right_.end() - 1);
        for (Index j = std::ssize(c) - 1; j >= 0; --j) {
            c[j] /= columns_[j][j];
            for (Index i = 0; i < j; ++i) c[i] -= columns_[j][i] * c[j];
        }
        c.resize(steps);
        return c;
    }

  private:
    std::vector<std::vector<Complex>> columns_;
    std::vector<std::pair<Complex, double>> rotations_;  ///< the cosine and the sine
    std::vector<Complex> right_;
};

Index LaneGmres::run_cycle(const Task& task, Index most_steps, LaneVector& x, LaneNumbers& left) {
    constexpr Index count = ComplexLanes::count;
    const auto is_active = [&](Index lane) { return left.at(lane) > task.goal.at(lane); };
    // The vector of a lane that has stopped is zero, so that it costs an iterative preconditioner nothing.
    const auto normalise = [&](LaneVector& v, const LaneNumbers& norms) {
        ComplexLanes scale{};
        for (Index lane = 0; lane < count; ++lane) scale.re[lane] = is_active(lane) ? 1 / norms.at(lane) : 0;
        update_complex(scale, v, ComplexLanes(), v);
        return is_active(0) || is_active(1) || is_active(2) || is_active(3);
    };
    std::array<LeastSquares, count> problems;
    LaneNumbers norms = left = lane_norms(basis_[0], task.ranks);
    for (Index lane = 0; lane < count; ++lane) problems.at(lane) = LeastSquares(norms.at(lane));

    Index steps = 0;
    for (; steps < most_steps && normalise(basis_[steps], norms); ++steps) {
        stop_if_asked();
        if (std::ssize(directions_) == steps) {
            directions_.emplace_back();
            basis_.emplace_back();
        }
        LaneVector& image = basis_[steps + 1];
        resize_large(directions_[steps], x.size());
        resize_large(image, x.size());
        task.precondition(basis_[steps], directions_[steps]);
        task.multiply(directions_[steps], image);
        LaneVector overlaps = {subtract_then_dot(image, ComplexLanes(), nullptr, basis_[0], task.ranks)};
        for (Index j = 0; j <= steps; ++j)  // the last overlap is the square of what remains
            overlaps.push_back(subtract_then_dot(image, overlaps.back(), &basis_[j], basis_[j + 1], task.ranks));
        for (Index lane = 0; lane < count; ++lane) {
            if (!is_active(lane)) continue;
            std::vector<Complex> column;
            for (Index j = 0; j <= steps; ++j) column.push_back(overlaps[j].lane(lane));
            norms.at(lane) = std::sqrt(overlaps.back().re[lane]);
            problems.at(lane).add_column(std::move(column), norms.at(lane));
            left.at(lane) = problems.at(lane).residual();
        }
    }

    LaneVector weights(steps);
    for (Index lane = 0; lane < count; ++lane) {
        const std::vector<Complex> c = problems.at(lane).solution(steps);
        for (Index j = 0; j < steps; ++j) weights[j].set_lane(lane, c[j]);
    }
    for (Index j = 0; j < steps; ++j) update_complex(ComplexLanes::all(1), x, weights[j], directions_[j]);
    return steps;
}

double LaneGmres::solve(const Task& task, LaneVector& x) {
    right_ = x;
    basis_[0] = x;
    std::ranges::fill(x, ComplexLanes());
    LaneNumbers left = {};
    for (Index steps = 0;;) {
        steps += run_cycle(task, std::min(task.restart, task.most_steps - steps), x, left);
        double worst = 0;
        for (Index lane = 0; lane < ComplexLanes::count; ++lane) {
            if (!std::isfinite(left.at(lane))) {
                for (ComplexLanes& value : x) value.set_lane(lane, {std::nan(""), std::nan("")});
                left.at(lane) = 0;
            }
            if (left.at(lane) > task.goal.at(lane)) worst = std::max(worst, left.at(lane) / task.goal.at(lane));
        }
        if (worst == 0 || steps >= task.most_steps) return worst;
        task.multiply(x, basis_[0]);
        update_complex(ComplexLanes::all(-1), basis_[0], ComplexLanes::all(1), right_);
    }
}

}  // namespace paraopt
