#pragma once

#include <omp.h>

#include <cstddef>
#include <exception>

namespace paraopt {

/// Sets the number of threads while it lives. 0 leaves it as it is.
class ThreadLimit {
  public:
    explicit ThreadLimit(int threads) { omp_set_num_threads(threads > 0 ? threads : before_); }
    ~ThreadLimit() { omp_set_num_threads(before_); }
    ThreadLimit(const ThreadLimit&) = delete;
    ThreadLimit& operator=(const ThreadLimit&) = delete;

  private:
    int before_ = omp_get_max_threads();
};

/// Runs work(i) for each i below `count` on the threads, and passes on an exception.
template <class Work>
void parallel_for(std::ptrdiff_t count, const Work& work) {
    if (count == 1) return work(0);
    std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic)
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        try {
            work(i);
        } catch (...) {
#pragma omp critical
            failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace paraopt
