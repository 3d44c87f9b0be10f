#include "solver/coarse/low_rank_gmres.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse/end_sources.hpp"

namespace paraopt {
namespace {

template <class Matrix, class Vector>
void append_column(Matrix& matrix, const Vector& column) {
    matrix.conservativeResizeLike(Matrix::Zero(column.size(), matrix.cols() + 1));
    matrix.rightCols(1) = column;
}

}  // namespace

template <class Scalar>
LowRankGmres<Scalar>::LowRankGmres(const CoarseSystem& coarse)
    : coarse_(coarse), size_(coarse.system.size), sources_(2 * size_, 0), image_sources_(2 * size_, 0) {
    // An undamped source lasts for L intervals. In a one-way system it also drives the state through each of them.
    const auto count = static_cast<double>(coarse.system.intervals);
    const double gain = std::sqrt(count) * (1 + (coarse.system.is_two_way() ? 0 : coarse.system.gamma_hat * count));
    threshold_ = std::max(params_.neglected_share * coarse.gmres.limits.tol / gain, params_.least_threshold);
}

template <class Scalar>
auto LowRankGmres<Scalar>::overlaps(const Block<Scalar>& x, Index first) const -> Vector {
    const Index count = std::ssize(images_) - first;
    Matrix parts(count + 1, piece_count(x));
    parallel_for(parts.cols(), [&](Index piece) {
        for (Index j = 0; j <= count; ++j)
            parts(j, piece) = piece_of(j < count ? images_[first + j] : x, piece).dot(piece_of(x, piece));
    });
    Vector sums = parts.rowwise().sum();
    coarse_.communicator.sum(doubles_of(sums));
    return sums;
}

template <class Scalar>
void LowRankGmres<Scalar>::add_images(Block<Scalar>& x, const Vector& weights, Scalar factor,
                                      const Block<Scalar>* extra) const {
    parallel_for(piece_count(x), [&](Index piece) {
        if (extra != nullptr) piece_of(x, piece) += factor * piece_of(*extra, piece);
        for (Index j = 0; j < weights.size(); ++j) piece_of(x, piece) += weights[j] * piece_of(images_[j], piece);
    });
}

template <class Scalar>
void LowRankGmres<Scalar>::extend(const Vector& source) {
    const Index count = std::ssize(images_);
    Block<Scalar> image;
    set_zero(image, 2 * size_, coarse_.matching.interface_count());
    add_source(coarse_.matching, source, image);
    coarse_.preconditioner->apply(image, coarse_.timings);

    // Gram–Schmidt, again if it cancels much.
    Vector column = Vector::Zero(count + 1);
    double squared = 0;
    for (int pass = 0; pass < params_.most_passes; ++pass) {
        const Vector found = overlaps(image);
        add_images(image, -found.head(count));
        column.head(count) += found.head(count);
        squared = std::real(found[count]) - found.head(count).squaredNorm();
        if (squared > params_.cancellation * std::real(found[count])) break;
    }
    column[count] = std::sqrt(squared);
    parallel_for(piece_count(image), [&](Index piece) { piece_of(image, piece) *= 1 / std::sqrt(squared); });
    append_column(sources_, source);
    append_column(triangle_, column);
    append_column(image_sources_, source_of(coarse_, image, source_tolerance(1)));
    images_.push_back(std::move(image));
}

template <class Scalar>
auto LowRankGmres<Scalar>::attempt(const Vector& right, const Vector& outside_source) const -> Attempt {
    const Index count = std::ssize(images_);
    Communicator alone;
    Arnoldi<Scalar> arnoldi(alone, count + 1, 1);
    arnoldi.residual() = right;
    double norm = arnoldi.start();
    const double goal = coarse_.gmres.limits.tol * norm;
    // In exact arithmetic GMRES ends with the dimension. More steps would only build on rounding.
    while (norm > goal && arnoldi.steps() < std::min<Index>(coarse_.gmres.limits.max_iterations, count + 1)) {
        const Vector v = arnoldi.direction();
        Vector rest = v[0] * outside_source + image_sources_ * v.tail(count);
        const Vector weights = sources_.adjoint() * rest;
        rest -= sources_ * weights;
        if (rest.norm() > threshold_ * v.norm() + params_.rounding * weights.norm()) {
            rest -= sources_ * (sources_.adjoint() * rest);
            return {.new_source = rest.normalized()};
        }
        arnoldi.image() = v;
        arnoldi.image().bottomRows(count) += triangle_ * weights;
        norm = arnoldi.extend();
    }
    Block<Scalar> solution = Block<Scalar>::Constant(count + 1, 1, std::isfinite(norm) ? 0 : std::nan(""));
    arnoldi.add_solution(1, solution);
    return {{arnoldi.steps(), norm > goal && arnoldi.steps() == coarse_.gmres.limits.max_iterations}, solution};
}

template <class Scalar>
std::optional<GmresOutcome> LowRankGmres<Scalar>::subtract_solution(const Block<Scalar>& b, Block<Scalar>& x) {
    Vector found = overlaps(b);
    Vector b_source;
    while (true) {
        const Index count = std::ssize(images_);
        const Vector inside = found.head(count);
        const double whole = std::real(found[count]);
        const double outside = std::sqrt(std::max(whole - inside.squaredNorm(), params_.least_outside * whole));
        if (b_source.size() == 0) b_source = source_of(coarse_, b, source_tolerance(outside));
        Vector right(count + 1);
        right << outside, inside;
        const Attempt result = attempt(right, (b_source - image_sources_ * inside) / outside);
        if (result.new_source.size() == 0) {
            const Scalar share = result.solution[0] / outside;
            add_images(x, share * inside - result.solution.tail(count), -share, &b);
            return result.outcome;
        }
        if (count == coarse_.gmres.low_rank_capacity.value) return std::nullopt;
        extend(result.new_source);
        found.conservativeResize(count + 2);
        found.tail(2) = overlaps(b, count);
    }
}

template class LowRankGmres<double>;
template class LowRankGmres<Complex>;

}  // namespace paraopt
