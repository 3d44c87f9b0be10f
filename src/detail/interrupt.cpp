#include "paraopt/detail/interrupt.hpp"

#include <utility>

namespace paraopt {
namespace {

thread_local Interruptible* work_of_thread = nullptr;

}  // namespace

Interruptible* current_work() { return work_of_thread; }

WorkScope::WorkScope(Interruptible* work) : before_(std::exchange(work_of_thread, work)) {}

WorkScope::~WorkScope() { work_of_thread = before_; }

void stop_if_asked() {
    if (work_of_thread == nullptr) return;
    work_of_thread->look_around();
    if (work_of_thread->is_stopping()) throw Interrupted();
}

}  // namespace paraopt
