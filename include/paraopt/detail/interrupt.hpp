#pragma once

// How a front end stops long work from another thread. The work looks for the request between its pieces.

#include <atomic>
#include <exception>

namespace paraopt {

/// Unwinds work that was asked to stop. It is no Error, so that no fallback takes it for a failed attempt.
class Interrupted : public std::exception {
  public:
    [[nodiscard]] const char* what() const noexcept override { return "the work was interrupted"; }
};

/// A piece of work that can be asked to stop.
class Interruptible {
  public:
    virtual ~Interruptible() = default;

    /// Work that nobody else watches can look for a reason to stop here.
    virtual void look_around() {}
    void request_stop() { is_stopping_ = true; }
    [[nodiscard]] bool is_stopping() const { return is_stopping_.load(std::memory_order_relaxed); }

  private:
    std::atomic<bool> is_stopping_ = false;
};

/// The work that this thread is doing. Null if nobody can stop it.
[[nodiscard]] Interruptible* current_work();

/// Makes `work` this thread's work, while it lives. A parallel loop hands its work to each of its threads in this way.
class WorkScope {
  public:
    explicit WorkScope(Interruptible* work);
    ~WorkScope();
    WorkScope(const WorkScope&) = delete;
    WorkScope& operator=(const WorkScope&) = delete;

  private:
    Interruptible* before_;
};

/// Throws Interrupted if this thread's work was asked to stop.
void stop_if_asked();

}  // namespace paraopt
