#include "paraopt/detail/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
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

ThreadLimit::ThreadLimit(int threads) {
    if (threads <= 0) threads = default_threads();
    start_threads(threads);
    omp_set_num_threads(threads);
}

ThreadLimit::~ThreadLimit() { omp_set_num_threads(before_); }

}  // namespace paraopt
