#include "solver/coarse/time_transform.hpp"

#include <numbers>

#include "support/complex.hpp"

namespace paraopt {
namespace {

/// Whole rows, stored as one block of columns for each rank.
template <class Value>
struct SplitRows {
    Value* data;
    Index rows;
    Partition columns;

    /// Calls visit(column, entry of `row`, entry of `other_row`) for each column.
    template <class Visit>
    void each(Index row, Index other_row, const Visit& visit) const {
        for (int part = 0; part < columns.parts; ++part) {
            const Index first = columns.first(part);
            const Index count = columns.count(part);
            Value* block = data + first * rows;
            for (Index j = 0; j < count; ++j) visit(first + j, block[row * count + j], block[other_row * count + j]);
        }
    }
};

/// Two real rows share one complex FFT. Runs work(row, other_row, in, out) on the threads; the two rows are the same
/// for complex values, and for the last of an odd number.
template <class Scalar, class Work>
void for_each_line(Index rows, Index length, const Work& work) {
    constexpr Index stride = std::is_same_v<Scalar, double> ? 2 : 1;
    parallel_rows(groups_of(stride, rows), 4 * length, [&](Index first, Index count) {
        Eigen::VectorXcd in(length);
        Eigen::VectorXcd out(length);
        for (Index line = first; line < first + count; ++line)
            work(line * stride, std::min(line * stride + stride, rows) - 1, in, out);
    });
}

}  // namespace

TimeTransform::TimeTransform(Communicator& communicator, Index interfaces, Complex alpha)
    : communicator_(communicator),
      interfaces_{interfaces, communicator.size()},
      frequencies_{interfaces, communicator.size()},
      state_scaling_(interfaces),
      forward_(interfaces, Fourier::Direction::forward),
      backward_(interfaces, Fourier::Direction::backward) {
    const Index n = interfaces;
    const bool is_negative = alpha.imag() == 0 && alpha.real() < 0;
    const Complex log_root =
        Complex(std::log(std::abs(alpha)), is_negative ? std::numbers::pi : std::arg(alpha)) / static_cast<double>(n);
    for (Index l = 0; l < n; ++l) state_scaling_[l] = std::exp(static_cast<double>(l) * log_root);
    adjoint_scaling_ = state_scaling_.conjugate().cwiseInverse();
    if (alpha.imag() == 0) frequencies_.total = is_negative ? (n + 1) / 2 : n / 2 + 1;
    for (Index k = 0; k < frequencies_.total; ++k) {
        bins_.push_back((k + (is_negative ? 1 : 0)) % n);
        partners_.push_back((n - k) % n);
    }
    for (Index k = 0; k < frequencies_.count(communicator.rank()); ++k) {
        const auto bin = static_cast<double>(bins_[frequencies_.first(communicator.rank()) + k]);
        shifts_.push_back(-std::exp(log_root - Complex(0, 2 * std::numbers::pi * bin / static_cast<double>(n))));
    }
}

template <class From, class To, class Kernel>
void TimeTransform::through_ranks(const From* from, const Partition& from_columns, To* to, const Partition& to_columns,
                                  Index rows, const Kernel& kernel) {
    if (communicator_.size() == 1)
        return kernel(SplitRows<const From>{from, rows, from_columns}, SplitRows<To>{to, rows, to_columns});
    const int me = communicator_.rank();
    const Partition components = {rows, communicator_.size()};
    // In doubles: the blocks that I hold as some columns of all rows, and as all columns of some rows.
    const auto counts = [&](const Partition& columns, std::size_t bytes, bool by_columns) {
        std::vector<std::size_t> sizes;
        for (int other = 0; other < communicator_.size(); ++other) {
            sizes.push_back(components.count(by_columns ? other : me) * columns.count(by_columns ? me : other) * bytes /
                            sizeof(double));
        }
        return sizes;
    };
    const Index mine = components.count(me);
    received_.resize(
        std::max<std::size_t>(received_.size(), mine * from_columns.total * sizeof(From) / sizeof(double)));
    to_send_.resize(std::max<std::size_t>(to_send_.size(), mine * to_columns.total * sizeof(To) / sizeof(double)));
    communicator_.transpose(reinterpret_cast<const double*>(from), counts(from_columns, sizeof(From), true),
                            received_.data(), counts(from_columns, sizeof(From), false));
    kernel(SplitRows<const From>{reinterpret_cast<const From*>(received_.data()), mine, from_columns},
           SplitRows<To>{reinterpret_cast<To*>(to_send_.data()), mine, to_columns});
    communicator_.transpose(to_send_.data(), counts(to_columns, sizeof(To), false), reinterpret_cast<double*>(to),
                            counts(to_columns, sizeof(To), true));
}

template <class Scalar>
void TimeTransform::forward(const Scalar* values, Index rows, Part part, Complex* spectrum) {
    constexpr bool is_real = std::is_same_v<Scalar, double>;
    const Eigen::VectorXcd scaling =
        (part == Part::adjoint ? adjoint_scaling_ : state_scaling_) * (is_real ? 0.5 : 1.0);
    through_ranks(values, interfaces_, spectrum, frequencies_, rows, [&](const auto& from, const auto& to) {
        for_each_line<Scalar>(from.rows, forward_.buffer_size(), [&](Index row, Index other, auto& in, auto& out) {
            from.each(row, other, [&](Index l, Scalar x, Scalar y) {
                in[l] = times(scaling[l], is_real ? Complex(std::real(x), std::real(y)) : Complex(x));
            });
            forward_.transform(in, out);
            to.each(row, other, [&](Index k, Complex& x, Complex& y) {
                const Complex own = out[bins_[k]];
                const Complex mirrored = is_real ? std::conj(out[partners_[k]]) : Complex();
                y = {own.imag() - mirrored.imag(), mirrored.real() - own.real()};
                x = own + mirrored;
            });
        });
    });
}

template <class Scalar>
void TimeTransform::backward(const Complex* spectrum, Index rows, Part part, Scalar* values) {
    constexpr bool is_real = std::is_same_v<Scalar, double>;
    // Each scaling's inverse is the other's conjugate.
    const Eigen::VectorXcd scaling = (part == Part::adjoint ? state_scaling_ : adjoint_scaling_).conjugate() /
                                     static_cast<double>(interfaces_.total);
    through_ranks(spectrum, frequencies_, values, interfaces_, rows, [&](const auto& from, const auto& to) {
        for_each_line<Scalar>(from.rows, backward_.buffer_size(), [&](Index row, Index other, auto& in, auto& out) {
            from.each(row, other, [&](Index k, Complex x, Complex y) {
                if (is_real) in[partners_[k]] = {x.real() + y.imag(), y.real() - x.imag()};
                in[bins_[k]] = is_real ? Complex(x.real() - y.imag(), x.imag() + y.real()) : x;
            });
            backward_.transform(in, out);
            to.each(row, other, [&](Index l, Scalar& x, Scalar& y) {
                const Complex both = times(scaling[l], out[l]);
                y = both.imag();
                if constexpr (is_real) {
                    x = both.real();
                } else {
                    x = both;
                }
            });
        });
    });
}

template void TimeTransform::forward(const double*, Index, Part, Complex*);
template void TimeTransform::forward(const Complex*, Index, Part, Complex*);
template void TimeTransform::backward(const Complex*, Index, Part, double*);
template void TimeTransform::backward(const Complex*, Index, Part, Complex*);

}  // namespace paraopt
