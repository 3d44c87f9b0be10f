#include "solver/coarse/fourier.hpp"

#include <fftw3.h>
#include <pthread.h>

#include <bit>
#include <mutex>
#include <numbers>

namespace paraopt {
namespace {

std::mutex fftw_planner;  // FFTW's planner is not thread-safe

void unlock_planner() { fftw_planner.unlock(); }

/// A fork waits for the planner, so that the child does not find it locked.
[[maybe_unused]] const int planner_at_fork =
    pthread_atfork([] { fftw_planner.lock(); }, unlock_planner, unlock_planner);

fftw_complex* fftw_data(Eigen::VectorXcd& line) { return reinterpret_cast<fftw_complex*>(line.data()); }

std::shared_ptr<fftw_plan_s> plan_fft(Index length, int direction) {
    Eigen::VectorXcd in(length);
    Eigen::VectorXcd out(length);
    const std::lock_guard lock(fftw_planner);
    // An estimated plan is the same on every run, and so is its rounding.
    return {fftw_plan_dft_1d(static_cast<int>(length), fftw_data(in), fftw_data(out), direction, FFTW_ESTIMATE),
            [](fftw_plan plan) {
                const std::lock_guard again(fftw_planner);
                fftw_destroy_plan(plan);
            }};
}

bool is_awkward_length(Index length) {
    constexpr Index largest_fast_factor = 13;
    constexpr Index break_even = 30;  // the sum of the other factors, past which the convolution is faster
    Index sum = 0;
    for (Index factor = 2; length > 1 && sum <= break_even; ++factor) {
        for (; length % factor == 0; length /= factor) sum += factor > largest_fast_factor ? factor : 0;
    }
    return sum > break_even;
}

/// The least power of two, times 1, 3 or 5, that is no shorter.
Index fast_length(Index least) {
    const auto power = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(least)));
    for (const Index eighths : {5, 6}) {
        if (power / 8 * eighths >= least) return power / 8 * eighths;
    }
    return power;
}

}  // namespace

Fourier::Fourier(Index length, Direction direction) : length_(length) {
    const int sign = direction == Direction::forward ? FFTW_FORWARD : FFTW_BACKWARD;
    if (!is_awkward_length(length)) {
        plan_ = plan_fft(length, sign);
        return;
    }
    const Index padded = fast_length(2 * length - 1);
    plan_ = plan_fft(padded, FFTW_FORWARD);
    chirp_.resize(length);
    Eigen::VectorXcd wrapped = Eigen::VectorXcd::Zero(padded);
    for (Index k = 0; k < length; ++k) {
        const double half_turns = static_cast<double>(k * k % (2 * length)) / static_cast<double>(length);
        chirp_[k] = std::polar(1.0, sign * std::numbers::pi * half_turns);
        wrapped[k] = wrapped[(padded - k) % padded] = std::conj(chirp_[k]) / static_cast<double>(padded);
    }
    kernel_.resize(padded);
    fftw_execute_dft(plan_.get(), fftw_data(wrapped), fftw_data(kernel_));
}

void Fourier::transform(Eigen::VectorXcd& in, Eigen::VectorXcd& out) const {
    const auto execute = [&] { fftw_execute_dft(plan_.get(), fftw_data(in), fftw_data(out)); };
    if (chirp_.size() == 0) return execute();
    in.head(length_).array() *= chirp_.array();
    in.tail(in.size() - length_).setZero();
    execute();
    // The inverse transform is the conjugate of the transform of the conjugate.
    in = out.cwiseProduct(kernel_).conjugate();
    execute();
    out.head(length_) = chirp_.cwiseProduct(out.head(length_).conjugate());
}

}  // namespace paraopt
