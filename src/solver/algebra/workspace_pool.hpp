#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace paraopt {

/// Lends a workspace to each piece of work that runs at one time, and keeps it for the next. It does not ask for thread
/// numbers, which mean nothing inside a caller's own parallel region.
template <class Workspace>
class WorkspacePool {
  public:
    template <class Work>
    void lend(const Work& work) {
        std::unique_ptr<Workspace> workspace = take();
        work(*workspace);
        const std::lock_guard lock(mutex_);
        idle_.push_back(std::move(workspace));
    }

  private:
    std::unique_ptr<Workspace> take() {
        const std::lock_guard lock(mutex_);
        if (idle_.empty()) return std::make_unique<Workspace>();
        std::unique_ptr<Workspace> workspace = std::move(idle_.back());
        idle_.pop_back();
        return workspace;
    }

    std::mutex mutex_;
    std::vector<std::unique_ptr<Workspace>> idle_;
};

}  // namespace paraopt
