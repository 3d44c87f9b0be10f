#include "python/binding/job.hpp"

#include <unistd.h>

#include <utility>

#include "paraopt/detail/format.hpp"

namespace paraopt::python {
namespace {

constexpr auto signal_period = std::chrono::milliseconds(50);
constexpr auto time_to_stop = std::chrono::milliseconds(250);

thread_local bool is_own_thread = false;  ///< of a job, and not one of its OpenMP team

/// Every job whose thread has not been joined. The GIL guards it. It is never destroyed, as a thread may still use its
/// job while the process ends.
std::vector<std::shared_ptr<Job>>& live_jobs() {
    static auto* const jobs = new std::vector<std::shared_ptr<Job>>();
    return *jobs;
}

/// At its end, Python unwinds a daemon thread that asks for the GIL. C++ would abort on that, so the thread stays here.
void take_gil_back(PyThreadState* state) {
    struct Trap {
        bool is_set = true;
        ~Trap() {
            while (is_set) pause();
        }
    } trap;
    PyEval_RestoreThread(state);
    trap.is_set = false;
}

}  // namespace

void without_gil(const std::function<void()>& work) {
    std::exception_ptr failure;
    PyThreadState* const state = PyEval_SaveThread();
    try {
        work();
    } catch (...) {
        failure = std::current_exception();
    }
    take_gil_back(state);
    if (failure) std::rethrow_exception(failure);
}

void Job::stop_all() {
    for (const auto& job : std::vector(live_jobs())) {
        job->request_stop();
        job->is_python_ending_ = true;
        job->wind_down();
    }
}

void Job::run() {
    live_jobs().push_back(shared_from_this());
    try {
        thread_ = std::thread([this] { work_and_report(); });
    } catch (const std::system_error& error) {
        live_jobs().pop_back();
        fail("cannot start a thread: {}", error.what());
    }
    try {
        wait_for_work();
    } catch (...) {
        stop_with(std::current_exception());
    }
    end_errand();  // one that is still waiting will never be run
    if (is_stopping()) wind_down();

    // This also clears away earlier jobs that were left to end by themselves. Their destructors may run Python code,
    // and so must wait until the list is whole again.
    std::vector<std::shared_ptr<Job>> ended;
    std::erase_if(live_jobs(), [&](const std::shared_ptr<Job>& job) {
        if (job->join_if_done()) ended.push_back(job);
        return !job->thread_.joinable();
    });
    if (python_failure_) std::rethrow_exception(std::exchange(python_failure_, {}));
    if (is_stopping()) {  // by stop_all
        PyErr_SetNone(PyExc_SystemExit);
        throw py::error_already_set();
    }
    if (work_failure_) std::rethrow_exception(work_failure_);
}

void Job::work_and_report() noexcept {
    std::exception_ptr failure;
    try {
        const WorkScope scope(this);
        is_own_thread = true;
        work();
    } catch (...) {
        failure = std::current_exception();
    }
    drop_thread_state();
    const std::lock_guard lock(mutex_);
    work_failure_ = failure;
    is_done_ = true;
    changed_.notify_all();
}

void Job::drop_thread_state() {
    {
        const std::lock_guard lock(mutex_);
        if (!has_thread_state_ || is_python_ending_) return;
        ++threads_in_python_;
    }
    PyEval_RestoreThread(PyGILState_GetThisThreadState());
    PyGILState_Release(PyGILState_UNLOCKED);
    const std::lock_guard lock(mutex_);
    --threads_in_python_;
}

void Job::wait_for_work() {
    while (!is_stopping()) {
        bool is_done = false;
        const std::function<void()>* errand = nullptr;
        without_gil([&] {
            std::unique_lock lock(mutex_);
            changed_.wait_for(lock, signal_period, [&] { return is_done_ || errand_ != nullptr; });
            is_done = is_done_;
            errand = errand_;
        });
        if (is_done) return;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (errand == nullptr) {
            while_waiting();
            continue;
        }
        (*errand)();
        end_errand();
    }
}

void Job::end_errand() {
    const std::lock_guard lock(mutex_);
    errand_ = nullptr;
    changed_.notify_all();
}

void Job::stop_with(std::exception_ptr failure) {
    if (!is_stopping()) python_failure_ = std::move(failure);
    request_stop();
}

void Job::wind_down() {
    // The user's functions that are still running on other threads are interrupted, as they would be on the caller's.
    for (const unsigned long id : python_thread_ids_) PyThreadState_SetAsyncExc(id, PyExc_KeyboardInterrupt);
    without_gil([&] {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [&] { return threads_in_python_ == 0; });
        changed_.wait_for(lock, time_to_stop, [&] { return is_done_; });
    });
}

bool Job::join_if_done() {
    if (const std::lock_guard lock(mutex_); !is_done_) return false;
    if (thread_.joinable()) thread_.join();
    return true;
}

void Job::on_caller(const std::function<void()>& action) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return errand_ == nullptr; });
    stop_if_asked();
    errand_ = &action;
    changed_.notify_all();
    changed_.wait(lock, [&] { return errand_ != &action; });
    stop_if_asked();
}

void Job::with_gil(const std::function<void()>& action) {
    {
        const std::lock_guard lock(mutex_);
        stop_if_asked();
        ++threads_in_python_;
    }
    const PyGILState_STATE state = PyGILState_Ensure();
    // To make Python's record of a thread takes as long as a small function does. So the job's own thread keeps it.
    if (is_own_thread && !std::exchange(has_thread_state_, true)) PyGILState_Ensure();
    const unsigned long id = PyThread_get_thread_ident();
    python_thread_ids_.push_back(id);
    try {
        if (!is_stopping()) action();
    } catch (...) {
        stop_with(std::current_exception());
    }
    std::erase(python_thread_ids_, id);
    PyGILState_Release(state);
    const std::lock_guard lock(mutex_);
    if (--threads_in_python_ == 0 && is_stopping()) changed_.notify_all();
    stop_if_asked();
}

}  // namespace paraopt::python
