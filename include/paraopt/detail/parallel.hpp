#pragma once

#include <cstddef>
#include <exception>

namespace paraopt {

/// The threads that a parallel loop would use here.
[[nodiscard]] int available_threads();

/// Starts OpenMP's threads. Throws if the system refuses them, where OpenMP itself would end the process.
void start_threads(int threads);

/// Sets the number of threads while it lives, and starts them. 0 leaves the number as it is.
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
    if (count == 1) return work(0);
    std::exception_ptr failure;
    std::ptrdiff_t first_failed = count;
#pragma omp parallel for schedule(dynamic)
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        try {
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
