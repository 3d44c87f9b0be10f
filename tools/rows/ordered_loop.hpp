#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>

#include "paraopt/detail/parallel.hpp"

namespace paraopt::cli {

/// Runs a pipeline on threads. Each has a worker from `make_worker()`, and repeats: `fetch()` in turn, until it
/// returns false; `work()` beside the others; `deliver()` in the order of the fetches. So the output, and the first
/// error, are the same for any number of threads, and memory holds one piece of work a thread.
template <class MakeWorker>
void ordered_loop(int threads, const MakeWorker& make_worker) {
    if (threads == 1) {  // outside any parallel region, so that the work may open its own
        for (auto worker = make_worker(); worker.fetch(); worker.deliver()) worker.work();
        return;
    }
    start_threads(threads);
    std::mutex fetching;
    std::mutex delivering;
    std::condition_variable delivered;
    std::int64_t tickets = 0;
    std::int64_t turn = 0;
    bool exhausted = false;
    std::exception_ptr failure;
    Interruptible* const whole = current_work();

#pragma omp parallel num_threads(threads)
    {
        const WorkScope scope(whole);
        auto worker = make_worker();
        for (bool going = true; going;) {
            std::exception_ptr error;
            std::unique_lock fetch_lock(fetching);
            if (exhausted) break;
            const std::int64_t ticket = tickets++;
            try {
                exhausted = true;  // stays so if the fetch throws
                going = worker.fetch();
                exhausted = !going;
                fetch_lock.unlock();
                if (going) worker.work();
            } catch (...) {
                error = std::current_exception();
                if (fetch_lock) fetch_lock.unlock();
            }
            std::unique_lock deliver_lock(delivering);
            delivered.wait(deliver_lock, [&] { return turn == ticket; });
            try {
                if (!failure) failure = error;
                if (!failure && going) worker.deliver();
            } catch (...) {
                failure = std::current_exception();
            }
            going = going && !failure;
            ++turn;
            delivered.notify_all();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace paraopt::cli
