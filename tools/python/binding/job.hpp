#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <thread>

#include "paraopt/detail/interrupt.hpp"

namespace paraopt::python {

namespace py = pybind11;

/// Runs `work` with the GIL released.
void without_gil(const std::function<void()>& work);

/// Work that runs on a thread of its own, while the Python thread that called for it waits.
///
/// The caller stays free to notice Ctrl-C, even while the work is inside a long factorisation. It then asks the work to
/// stop, and waits a moment. Work that is slower than that is left to end by itself, and calls no function of the user
/// again.
///
/// OpenMP's threads belong to the job's thread, and end with it. So a process that forks after a call can call again.
///
/// The user's functions see a copy of the caller's context variables, and NumPy's error state. Work for one thread that
/// calls such functions stays on the caller's thread instead, and looks for Ctrl-C between its pieces.
class Job : public Interruptible, public std::enable_shared_from_this<Job> {
  public:
    /// The job that this thread works for.
    [[nodiscard]] static Job& current() { return static_cast<Job&>(*current_work()); }
    /// For the end of the interpreter. The caller must hold the GIL.
    static void stop_all();

    /// Does the work, and throws what it throws. An exception from Python comes first. The caller must hold the GIL.
    void run(bool stays_on_caller = false);

    // The work enters Python only through these three. They throw Interrupted if the job is stopping. If `action`
    // throws, the job stops, and `run` throws that exception.

    /// Runs `action` on the caller's thread, and waits for it.
    void on_caller(const std::function<void()>& action);
    /// Runs `action` on this thread, with the GIL.
    void with_gil(const std::function<void()>& action);
    /// The same, but an ordinary exception becomes one of C++, which the work may survive. If it does not, `run` throws
    /// the original.
    void try_with_gil(const std::function<void()>& action);

  private:
    virtual void work() = 0;
    /// Called now and then on the caller's thread, with the GIL.
    virtual void while_waiting() = 0;

    void look_around() override;
    void start_thread();
    void work_and_report() noexcept;
    void act_in_callers_context(const std::function<void()>& action, bool is_new_thread);
    void drop_thread_state();
    void wait_for_work();
    void end_errand();
    void stop_with(std::exception_ptr failure);
    void wind_down();
    [[nodiscard]] bool join_if_done();

    bool stays_on_caller_ = false;
    std::thread::id caller_;
    std::chrono::steady_clock::time_point last_look_;
    std::thread thread_;

    std::mutex mutex_;
    std::condition_variable changed_;
    bool is_done_ = false;
    std::exception_ptr work_failure_;
    const std::function<void()>* errand_ = nullptr;  ///< what the work wants the caller to do
    int threads_in_python_ = 0;
    std::atomic<bool> is_python_ending_ = false;
    bool has_thread_state_ = false;

    // The GIL guards these.
    py::object context_;
    py::object enter_thread_;  ///< a function for each new thread, or None
    std::exception_ptr python_failure_;
    std::exception_ptr tried_failure_;  ///< the latest of `try_with_gil`
    std::vector<unsigned long> python_thread_ids_;
};

}  // namespace paraopt::python
