#include "paraopt/detail/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <exception>
#include <mutex>
#include <vector>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

namespace paraopt {
namespace {

/// Creates `count` threads that all live at once, and ends them again. Returns the error number of a refusal, or 0.
int try_threads(int count) {
    std::mutex gate;
    const auto wait_at_gate = [](void* shared) -> void* {
        const std::lock_guard passing(*static_cast<std::mutex*>(shared));
        return nullptr;
    };
    std::vector<pthread_t> threads;
    threads.reserve(static_cast<std::size_t>(count));
    int error = 0;
    {
        const std::lock_guard closed(gate);
        for (pthread_t thread{}; error == 0 && std::ssize(threads) < count;) {
            error = pthread_create(&thread, nullptr, wait_at_gate, &gate);
            if (error == 0) threads.push_back(thread);
        }
    }
    for (const pthread_t thread : threads) pthread_join(thread, nullptr);
    return error;
}

using Clock = std::chrono::steady_clock;

/// How long this thread has had a core.
std::chrono::nanoseconds processor_time() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// A loop ends when every thread has come to its end. On a busy machine a thread may wait milliseconds for a core,
/// while the others spin. OpenMP has no portable way to stop that, short of a setting for the whole process. So the
/// time that loops lose in this way is added up, and once it passes their gain, the next loops do without threads.
class Crowding {
  public:
    [[nodiscard]] bool is_resting(Clock::time_point now) const { return now < rests_until_; }

    /// `gain` is the time that the caller would have spent on the others' pieces, and `wait` is the time that it
    /// waited.
    void note(Clock::time_point now, Clock::duration gain, Clock::duration wait) {
        credit_ = std::min(credit_ + gain - wait, most_credit);
        if (credit_ >= Clock::duration()) return;
        rests_until_ = now - rest_for_loss * std::max(credit_, -most_credit);
        credit_ = {};
    }

  private:
    /// So much gain is remembered, which lets a rare wait on an idle machine pass.
    static constexpr Clock::duration most_credit = std::chrono::milliseconds(20);
    /// Trying the threads again then costs a twentieth of the time at most.
    static constexpr int rest_for_loss = 20;

    Clock::duration credit_ = most_credit / 10;
    Clock::time_point rests_until_;
};

}  // namespace

int available_threads() { return omp_get_max_threads(); }

int default_threads(int processes) {
    const int threads = available_threads();
    if (threads == 1 || std::getenv("OMP_NUM_THREADS") != nullptr) return threads;
    return static_cast<int>(std::clamp<double>(std::ceil(granted_cores() / processes), 1, threads));
}

void start_threads(int threads) {
    thread_local int started = 1;  // OpenMP keeps a team for each thread that opens a region
    threads = std::min(threads, omp_get_thread_limit());
    if (threads <= started || omp_get_active_level() >= omp_get_max_active_levels()) return;
    if (const int error = try_threads(threads - started); error != 0)
        fail("cannot start {} threads ({}); use fewer", threads, std::strerror(error));
    // They start now, before the work takes the memory that their stacks need.
    int team = 1;
#pragma omp parallel num_threads(threads)
#pragma omp single
    team = omp_get_num_threads();
    started = team;
}

void run_on_threads(std::ptrdiff_t count, const void* work, void (*call)(const void*, std::ptrdiff_t)) {
    thread_local Crowding crowding;
    stop_if_asked();
    const bool has_threads = count > 1 && available_threads() > 1 && omp_in_parallel() == 0;
    std::ptrdiff_t first = 0;
    for (; first < count && (!has_threads || crowding.is_resting(Clock::now())); ++first) {
        stop_if_asked();
        call(work, first);
    }
    if (first == count) return;

    Interruptible* const whole = current_work();
    std::exception_ptr failure;
    std::ptrdiff_t first_failed = count;
    std::atomic<std::ptrdiff_t> next = first;
    std::ptrdiff_t own_pieces = 0;
    std::atomic<std::chrono::nanoseconds::rep> others_worked = 0;
    const Clock::time_point start = Clock::now();
    Clock::time_point own_start = start;
    Clock::time_point own_end = start;
#pragma omp parallel
    {
        const WorkScope scope(whole);
        const bool is_caller = omp_get_thread_num() == 0;
        if (is_caller) own_start = Clock::now();
        const auto worked_before = is_caller ? std::chrono::nanoseconds() : processor_time();
        for (std::ptrdiff_t i = next++; i < count; i = next++) {
            try {
                if (is_caller) ++own_pieces;
                stop_if_asked();
                call(work, i);
            } catch (...) {
#pragma omp critical(paraopt_failure)
                if (i < first_failed) {
                    first_failed = i;
                    failure = std::current_exception();
                }
            }
        }
        if (is_caller) own_end = Clock::now();
        if (!is_caller) others_worked += (processor_time() - worked_before).count();
    }
    const Clock::time_point end = Clock::now();
    const Clock::duration own = own_end - own_start;
    // The first measure of the gain is for pieces that differ, and the second for work that waits for something else.
    const Clock::duration gain =
        std::max<Clock::duration>(std::chrono::nanoseconds(others_worked.load()),
                                  own * (count - first - own_pieces) / std::max<std::ptrdiff_t>(own_pieces, 1));
    crowding.note(end, gain, end - start - own);
    if (failure) std::rethrow_exception(failure);
}

ThreadLimit::ThreadLimit(int threads) {
    if (threads <= 0) threads = default_threads();
    start_threads(threads);
    omp_set_num_threads(threads);
}

ThreadLimit::~ThreadLimit() { omp_set_num_threads(before_); }

}  // namespace paraopt
