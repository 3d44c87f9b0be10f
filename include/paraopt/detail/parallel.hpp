#pragma once

#include <cstddef>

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

/// The part of `parallel_for` that does not depend on the type of the work.
void run_on_threads(std::ptrdiff_t count, const void* work, void (*call)(const void* work, std::ptrdiff_t i));

/// Runs work(i) for each i below `count` on the threads, and passes on the exception of the least i that throws.
template <class Work>
void parallel_for(std::ptrdiff_t count, const Work& work) {
    run_on_threads(count, &work, [](const void* erased, std::ptrdiff_t i) { (*static_cast<const Work*>(erased))(i); });
}

}  // namespace paraopt
