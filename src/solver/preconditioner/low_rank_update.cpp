#include "solver/preconditioner/low_rank_update.hpp"

#include "solver/stopwatch.hpp"

namespace paraopt {

template <class Scalar>
LowRankUpdate<Scalar>::LowRankUpdate(const Problem& problem, std::int64_t intervals, const Matching& matching,
                                     IntervalSolver& coarse, Preconditioner& preconditioner, Communicator& communicator,
                                     double tolerance)
    : m_(problem.size()),
      tracking_(problem.objective == Objective::tracking),
      matching_(matching),
      coarse_(coarse),
      preconditioner_(preconditioner),
      communicator_(communicator) {
    // An undamped source lasts for L intervals. With terminal cost it also drives the state through each of them.
    const auto count = static_cast<double>(intervals);
    threshold_ =
        tolerance / (std::sqrt(count) * (1 + (tracking_ ? 0 : TimeGrid(problem, intervals).gamma_hat * count)));
    capacity_ =
        static_cast<std::size_t>(std::min(24.0, 1e9 / (2.0 * sizeof(Scalar) * static_cast<double>(m_) * count)));
}

template <class Scalar>
auto LowRankUpdate<Scalar>::source(const Block<Scalar>& x) -> Vector {
    // One column holds y_L̂, and the other λ̂₁.
    constexpr Index width = 2 * doubles_in<Scalar>;
    States ends = States::Zero(2 * m_, width);
    const auto columns = [&] { return Block<Scalar>::Map(reinterpret_cast<Scalar*>(ends.data()), 2 * m_, 2); };
    if (matching_.is_last()) columns().col(0).head(m_) = x.col(x.cols() - 1).head(m_);
    if (matching_.first() == 0) columns().col(1).tail(m_) = x.col(0).tail(m_);
    communicator_.sum({ends.data(), static_cast<std::size_t>(ends.size())});
    Vector c = Vector::Zero(2 * m_);
    if (!tracking_) c.tail(m_) = -columns().col(0).head(m_);
    coarse_.propagate(ends, {.linear = true});
    Scalar alpha = preconditioner_.alpha().real();
    if constexpr (std::is_same_v<Scalar, Complex>) alpha = preconditioner_.alpha();
    c.head(m_) = alpha * columns().col(0).head(m_);
    c.tail(m_) += Eigen::numext::conj(alpha) * columns().col(1).tail(m_);
    return c;
}

template <class Scalar>
void LowRankUpdate<Scalar>::solve_for(const Vector& source, Block<Scalar>& image, Timings& timings) {
    resize_block(image, 2 * m_, matching_.interface_count());
    by_rows(image, [&](const auto& rows) { rows(image).setZero(); });
    if (matching_.first() == 0) image.col(0).head(m_) = source.head(m_);
    if (matching_.is_last()) image.col(image.cols() - 1).tail(m_) = source.tail(m_);
    preconditioner_.apply(image, timings);
}

template <class Scalar>
void LowRankUpdate<Scalar>::apply(const Block<Scalar>& x, double x_norm, Block<Scalar>& image, Timings& timings) {
    Vector rest = timed(timings.coarse, [&] { return source(x); });
    std::vector<Scalar> weights(sources_.size());
    for (int pass = 0; pass < 2; ++pass) {
        for (std::size_t j = 0; j < sources_.size(); ++j) {
            const Scalar overlap = sources_[j].dot(rest);
            rest -= overlap * sources_[j];
            weights[j] += overlap;
        }
    }
    // Every rank has computed the same, but all must take the same branch even if their rounding differs.
    const double length = communicator_.gather(rest.norm()).front();
    const double too_small = std::max(threshold_, 1e-16) * x_norm;
    const bool is_new = !(length <= too_small);
    const bool is_kept = is_new && sources_.size() < std::min<std::size_t>(capacity_, rest.size());
    if (is_kept) {
        weights.push_back(length);
        solve_for(sources_.emplace_back(rest / length), images_.emplace_back(), timings);
    } else if (is_new) {
        solve_for(rest, image, timings);
    }
    by_rows(image, [&](const auto& rows) {
        if (is_new && !is_kept) {
            rows(image) += rows(x);
        } else {
            rows(image) = rows(x);
        }
        for (std::size_t j = 0; j < weights.size(); ++j) {
            if (std::abs(weights[j]) > too_small / 4) rows(image) += weights[j] * rows(images_[j]);
        }
    });
}

template class LowRankUpdate<double>;
template class LowRankUpdate<Complex>;

}  // namespace paraopt
