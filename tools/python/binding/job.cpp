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
/// job while the process ends. A forked process has none of those threads, and so starts a new list.
std::vector<std::shared_ptr<Job>>& live_jobs() {
    static std::vector<std::shared_ptr<Job>>* jobs = nullptr;
    static pid_t owner = 0;
    if (std::exchange(owner, getpid()) != getpid()) jobs = new std::vector<std::shared_ptr<Job>>();
    return *jobs;
}

/// What stands for an exception of Python, on its way through the work.
struct TriedInVain : std::exception {};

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

void Job::start_thread() {
    try {
        thread_ = std::thread([this] { work_and_report(); });
    } catch (const std::system_error& error) {
        live_jobs().pop_back();
        fail("cannot start a thread: {}", error.what());
    }
}

void Job::run(bool stays_on_caller) {
    stays_on_caller_ = stays_on_caller;
    caller_ = std::this_thread::get_id();
    context_ = py::reinterpret_steal<py::object>(PyContext_CopyCurrent());
    if (!context_) throw py::error_already_set();
    enter_thread_ = py::module_::import("paraopt._arrays").attr("carrier_of_error_state")();
    live_jobs().push_back(shared_from_this());
    if (stays_on_caller) {
        const bool was_own_thread = is_own_thread;  // a user's function may have made this call
        without_gil([&] { work_and_report(); });
        is_own_thread = was_own_thread;
    } else {
        start_thread();
        try {
            wait_for_work();
        } catch (...) {
            stop_with(std::current_exception());
        }
        end_errand();  // one that is still waiting will never be run
        if (is_stopping()) wind_down();
    }

    // This also clears away earlier jobs that were left to end by themselves. Their destructors may run Python code,
    // and so must wait until the list is whole again.
    std::vector<std::shared_ptr<Job>> ended;
    std::erase_if(live_jobs(), [&](const std::shared_ptr<Job>& job) {
        const bool is_done = job->join_if_done();
        if (is_done) ended.push_back(job);
        return is_done;
    });
    if (python_failure_) std::rethrow_exception(std::exchange(python_failure_, {}));
    if (is_stopping()) {  // by stop_all
        PyErr_SetNone(PyExc_SystemExit);
        throw py::error_already_set();
    }
    try {
        if (work_failure_) std::rethrow_exception(work_failure_);
    } catch (const TriedInVain&) {
        std::rethrow_exception(std::exchange(tried_failure_, {}));
    }
}

void Job::work_and_report() noexcept {
    std::exception_ptr failure;
    try {
        const WorkScope scope(this);
        is_own_thread = !stays_on_caller_;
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

void Job::look_around() {
    if (!stays_on_caller_ || std::this_thread::get_id() != caller_) return;
    const auto now = std::chrono::steady_clock::now();
    if (now - last_look_ < signal_period) return;
    last_look_ = now;
    with_gil([&] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        while_waiting();
    });
}

void Job::on_caller(const std::function<void()>& action) {
    if (stays_on_caller_ && std::this_thread::get_id() == caller_) return with_gil(action);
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
        if (is_stopping()) throw Interrupted();
        ++threads_in_python_;
    }
    const PyGILState_STATE state = PyGILState_Ensure();
    // To make Python's record of a thread takes as long as a small function does. So the job's own thread keeps it.
    const bool is_new_thread = !is_own_thread || !std::exchange(has_thread_state_, true);
    if (is_own_thread && is_new_thread) PyGILState_Ensure();
    const unsigned long id = PyThread_get_thread_ident();
    python_thread_ids_.push_back(id);
    try {
        if (!is_stopping()) act_in_callers_context(action, is_new_thread);
    } catch (...) {
        stop_with(std::current_exception());
    }
    std::erase(python_thread_ids_, id);
    PyGILState_Release(state);
    const std::lock_guard lock(mutex_);
    if (--threads_in_python_ == 0 && is_stopping()) changed_.notify_all();
    if (is_stopping()) throw Interrupted();
}

void Job::act_in_callers_context(const std::function<void()>& action, bool is_new_thread) {
    if (std::this_thread::get_id() == caller_) return action();
    // One context can be entered by only one thread at a time.
    const auto context = py::reinterpret_steal<py::object>(PyContext_Copy(context_.ptr()));
    if (!context || PyContext_Enter(context.ptr()) != 0) throw py::error_already_set();
    const std::unique_ptr<PyObject, int (*)(PyObject*)> leaving(context.ptr(), PyContext_Exit);
    if (is_new_thread && !enter_thread_.is_none()) enter_thread_();
    action();
}

void Job::try_with_gil(const std::function<void()>& action) {
    bool has_failed = false;
    with_gil([&] {
        try {
            action();
        } catch (const py::error_already_set& error) {
            const py::object own = py::module_::import("paraopt._errors").attr("Error");
            if (!error.matches(PyExc_Exception) || error.matches(PyExc_MemoryError) || error.matches(own)) throw;
            tried_failure_ = std::current_exception();
            has_failed = true;
        }
    });
    if (has_failed) throw TriedInVain();
}

}  // namespace paraopt::python
