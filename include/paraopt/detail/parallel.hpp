#pragma once

#include <cstddef>
#include <exception>

#include "paraopt/detail/interrupt.hpp"

namespace paraopt {

/// The threads that a parallel loop would use here.
[[nodiscard]] int available_threads();

/// The same, but no more than this process's share of the time that its control group may use. OpenMP counts only the
/// cores. OMP_NUM_THREADS, if it is set, has the last word.
[[nodiscard]] int default_threads(int processes = 1);

/// Starts OpenMP's threads. Throws if the system refuses them, where OpenMP itself would end the process.
void start_threads(int threads);

/// Sets the number of threads while it lives, and starts them. 0 stands for the default number.
class ThreadLimit {
  public:
    explicit ThreadLimit(int threads);
    ~ThreadLimit();
    ThreadLimit(const ThreadLimit&) = delete;
    ThreadLimit& operator=(const ThreadLimit&) = delete;

  private:
    int before_ = available_threads();
};

/// Runs work(i) for each i below `count` on the threads, and passes on the exception of the least i that throws.
template <class Work>
void parallel_for(std::ptrdiff_t count, const Work& work) {
    stop_if_asked();
    if (count == 1) return work(0);
    Interruptible* const whole = current_work();
    std::exception_ptr failure;
    std::ptrdiff_t first_failed = count;
#pragma omp parallel for schedule(dynamic)
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        try {
            const WorkScope scope(whole);
            stop_if_asked();
            work(i);
        } catch (...) {
#pragma omp critical(paraopt_failure)
            if (i < first_failed) {
                first_failed = i;
                failure = std::current_exception();
            }
        }
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace paraopt
