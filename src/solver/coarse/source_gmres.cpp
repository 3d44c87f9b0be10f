#include "solver/coarse/source_gmres.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

template <class Matrix, class Vector>
void append_column(Matrix& matrix, const Vector& column) {
    matrix.conservativeResizeLike(Matrix::Zero(column.size(), matrix.cols() + 1));
    matrix.rightCols(1) = column;
}

/// The values of a real or complex vector, for a sum over the ranks.
template <class Dense>
std::span<double> doubles_of(Dense& values) {
    return {reinterpret_cast<double*>(values.data()),
            static_cast<std::size_t>(values.size() * doubles_in<typename Dense::Scalar>)};
}

}  // namespace

template <class Scalar>
SourceGmres<Scalar>::SourceGmres(const CoarseSystem& coarse)
    : coarse_(coarse), size_(coarse.system.size), sources_(2 * size_, 0), image_sources_(2 * size_, 0) {
    // An undamped source lasts for L intervals. In a one-way system it also drives the state through each of them.
    const auto count = static_cast<double>(coarse.system.intervals);
    const double gain = std::sqrt(count) * (1 + (coarse.system.is_two_way() ? 0 : coarse.system.gamma_hat * count));
    threshold_ = std::max(params_.neglected_share * coarse.gmres.limits.tol / gain, params_.least_threshold);
}

template <class Scalar>
auto SourceGmres<Scalar>::source_of(const Block<Scalar>& x, double tolerance) const -> Vector {
    const OptimalitySystem& system = coarse_.system;
    const Stopwatch stopwatch(coarse_.timings.coarse);
    // One column holds y_L̂, and the other λ̂₁.
    States ends = States::Zero(2 * size_, 2 * doubles_in<Scalar>);
    const auto columns = [&] { return Block<Scalar>::Map(reinterpret_cast<Scalar*>(ends.data()), 2 * size_, 2); };
    if (coarse_.matching.is_last()) columns().col(0).head(size_) = x.col(x.cols() - 1).head(size_);
    if (coarse_.matching.first() == 0) columns().col(1).tail(size_) = x.col(0).tail(size_);
    coarse_.communicator.sum(doubles_of(ends));
    // One rank works it out, so that all have the same bits and take the same branches.
    Vector source = Vector::Zero(2 * size_);
    if (coarse_.communicator.rank() == 0) {
        // Real and imaginary parts are columns of their own.
        auto parts = States::Map(reinterpret_cast<double*>(source.data()), 2 * size_, doubles_in<Scalar>);
        for (Index j = 0; j < parts.cols() && system.has_closure(); ++j)
            parts.col(j).tail(size_) = -system.closure(ends.col(j).head(size_), Terms::linear);
        coarse_.propagator.propagate(ends, {.terms = Terms::linear, .tolerance = tolerance});
        Scalar alpha = coarse_.preconditioner->alpha().real();
        if constexpr (std::is_same_v<Scalar, Complex>) alpha = coarse_.preconditioner->alpha();
        source.head(size_) = alpha * columns().col(0).head(size_);
        source.tail(size_) += Eigen::numext::conj(alpha) * columns().col(1).tail(size_);
        if (system.has_closure() && system.is_two_way()) source.tail(size_) += columns().col(0).tail(size_);
    }
    coarse_.communicator.sum(doubles_of(source));
    return source;
}

template <class Scalar>
void SourceGmres<Scalar>::add_source(const Vector& source, Block<Scalar>& x) const {
    if (coarse_.matching.first() == 0) x.col(0).head(size_) += source.head(size_);
    if (coarse_.matching.is_last()) x.col(x.cols() - 1).tail(size_) += source.tail(size_);
}

template <class Scalar>
void SourceGmres<Scalar>::find_image(const Vector& source, Block<Scalar>& image) const {
    set_zero(image, 2 * size_, coarse_.matching.interface_count());
    add_source(source, image);
    coarse_.preconditioner->apply(image, coarse_.timings);
}

template <class Scalar>
auto SourceGmres<Scalar>::overlaps(const Block<Scalar>& x, Index first) const -> Vector {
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
void SourceGmres<Scalar>::add_images(Block<Scalar>& x, const Vector& weights, Scalar factor,
                                     const Block<Scalar>* extra) const {
    parallel_for(piece_count(x), [&](Index piece) {
        if (extra != nullptr) piece_of(x, piece) += factor * piece_of(*extra, piece);
        for (Index j = 0; j < weights.size(); ++j) piece_of(x, piece) += weights[j] * piece_of(images_[j], piece);
    });
}

template <class Scalar>
void SourceGmres<Scalar>::extend(const Vector& source) {
    const Index count = std::ssize(images_);
    Block<Scalar> image;
    find_image(source, image);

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
    append_column(image_sources_, source_of(image, source_tolerance(1)));
    images_.push_back(std::move(image));
}

template <class Scalar>
auto SourceGmres<Scalar>::solve_short(const Vector& right, std::int64_t most_iterations,
                                      const std::function<bool(Vector&, Vector&)>& multiply) const -> Attempt {
    const OptimalitySystem& system = coarse_.system;
    Arnoldi<Scalar> arnoldi(system.space_ranks, right.size(), 1);
    arnoldi.residual() = right;
    double norm = arnoldi.start();
    const double goal = coarse_.gmres.limits.tol * norm;
    std::deque<Block<Scalar>> directions;
    // In exact arithmetic GMRES ends with the dimension. More steps would only build on rounding.
    while (norm > goal && arnoldi.steps() < std::min<Index>(most_iterations,
                                                            system.is_split() ? 2 * system.whole_size : right.size())) {
        Vector direction = arnoldi.direction();
        Vector image;
        if (!multiply(direction, image)) return {};
        directions.emplace_back(direction);
        arnoldi.image() = image;
        norm = arnoldi.extend();
    }
    Block<Scalar> solution = Block<Scalar>::Constant(right.size(), 1, std::isfinite(norm) ? 0 : std::nan(""));
    arnoldi.add_combination(1, directions, solution);
    return {{arnoldi.steps(), norm > goal && arnoldi.steps() == most_iterations}, solution};
}

template <class Scalar>
auto SourceGmres<Scalar>::attempt(const Vector& right, const Vector& outside_source) const -> Attempt {
    const Index count = std::ssize(images_);
    Vector new_source;
    Attempt found = solve_short(right, coarse_.gmres.limits.max_iterations, [&](const Vector& v, Vector& image) {
        Vector rest = v[0] * outside_source + image_sources_ * v.tail(count);
        const Vector weights = sources_.adjoint() * rest;
        rest -= sources_ * weights;
        if (rest.norm() > threshold_ * v.norm() + params_.rounding * weights.norm()) {
            rest -= sources_ * (sources_.adjoint() * rest);
            new_source = rest.normalized();
            return false;
        }
        image = v;
        image.tail(count) += triangle_ * weights;
        return true;
    });
    found.new_source = std::move(new_source);
    return found;
}

template <class Scalar>
std::optional<GmresOutcome> SourceGmres<Scalar>::subtract_solution(const Block<Scalar>& b, Block<Scalar>& x) {
    Vector found = overlaps(b);
    Vector b_source;
    while (true) {
        const Index count = std::ssize(images_);
        const Vector inside = found.head(count);
        const double whole = std::real(found[count]);
        const double outside = std::sqrt(std::max(whole - inside.squaredNorm(), params_.least_outside * whole));
        if (b_source.size() == 0) b_source = source_of(b, source_tolerance(outside));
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

template <>
GmresOutcome SourceGmres<double>::subtract_with_closure(States& f, States& x, std::int64_t most_iterations) {
    const auto times = [&](const Vector& z) -> Vector {
        find_image(z, work_);
        return z + source_of(work_, 0);
    };
    ClosureInverse& inverse = coarse_.preconditioner->closure_inverse();
    inverse.prepare([&](const Vector& lambda) -> Vector {
        Vector z = Vector::Zero(2 * size_);
        z.tail(size_) = lambda;
        return times(z).tail(size_);
    });
    Vector last_row = Vector::Zero(2 * size_);
    if (coarse_.matching.is_last()) last_row.tail(size_).swap(f.col(f.cols() - 1).tail(size_));
    coarse_.communicator.sum(doubles_of(last_row));
    work_ = f;
    coarse_.preconditioner->apply(work_, coarse_.timings);
    const Attempt found = solve_short(source_of(work_, 0) - last_row, most_iterations, [&](Vector& z, Vector& image) {
        if (coarse_.communicator.rank() == 0) z.tail(size_) = inverse.times(z.tail(size_));
        if (coarse_.communicator.rank() != 0) z.setZero();
        coarse_.communicator.sum(doubles_of(z));
        image = times(z);
        return true;
    });
    add_source(-found.solution, f);
    coarse_.preconditioner->apply(f, coarse_.timings);
    parallel_for(piece_count(x), [&](Index piece) { piece_of(x, piece) -= piece_of(f, piece); });
    return found.outcome;
}

template class SourceGmres<double>;
template class SourceGmres<Complex>;

}  // namespace paraopt
