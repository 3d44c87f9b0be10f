#include "solver/coarse/end_sources.hpp"

#include "support/stopwatch.hpp"

namespace paraopt {

template <class Scalar>
Eigen::VectorX<Scalar> source_of(const CoarseSystem& coarse, const Block<Scalar>& x, double tolerance) {
    const Index size = coarse.system.size;
    const Stopwatch stopwatch(coarse.timings.coarse);
    // One column holds y_L̂, and the other λ̂₁.
    States ends = States::Zero(2 * size, 2 * doubles_in<Scalar>);
    const auto columns = [&] { return Block<Scalar>::Map(reinterpret_cast<Scalar*>(ends.data()), 2 * size, 2); };
    if (coarse.matching.is_last()) columns().col(0).head(size) = x.col(x.cols() - 1).head(size);
    if (coarse.matching.first() == 0) columns().col(1).tail(size) = x.col(0).tail(size);
    coarse.communicator.sum(doubles_of(ends));
    // One rank works it out, so that all have the same bits and take the same branches.
    Eigen::VectorX<Scalar> source = Eigen::VectorX<Scalar>::Zero(2 * size);
    if (coarse.communicator.rank() == 0) {
        if (coarse.system.has_closure()) {
            // Real and imaginary parts are columns of their own.
            auto parts = States::Map(reinterpret_cast<double*>(source.data()), 2 * size, doubles_in<Scalar>);
            for (Index j = 0; j < parts.cols(); ++j)
                parts.col(j).tail(size) = -coarse.system.closure(ends.col(j).head(size), Terms::linear);
        }
        coarse.propagator.propagate(ends, {.terms = Terms::linear, .tolerance = tolerance});
        Scalar alpha = coarse.preconditioner->alpha().real();
        if constexpr (std::is_same_v<Scalar, Complex>) alpha = coarse.preconditioner->alpha();
        source.head(size) = alpha * columns().col(0).head(size);
        source.tail(size) += Eigen::numext::conj(alpha) * columns().col(1).tail(size);
        if (coarse.system.has_closure() && coarse.system.is_two_way()) source.tail(size) += columns().col(0).tail(size);
    }
    coarse.communicator.sum(doubles_of(source));
    return source;
}

template Eigen::VectorXd source_of(const CoarseSystem&, const Block<double>&, double);
template Eigen::VectorXcd source_of(const CoarseSystem&, const Block<Complex>&, double);

}  // namespace paraopt
