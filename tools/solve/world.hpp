#pragma once

#include <algorithm>
#include <string>
#include <thread>

#include "paraopt/detail/parallel.hpp"
#include "paraopt/solver/communicator.hpp"
#include "rows/command.hpp"

namespace paraopt::cli {

/// The ranks of this run. This class is one process on its own.
class World : public Communicator {
  public:
    [[nodiscard]] bool is_root() const { return rank() == 0; }
    /// This rank's share of its machine's cores.
    [[nodiscard]] int share_of_threads() const {
        const int ranks = ranks_on_machine();
        if (size() == 1) return default_threads();
        return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / ranks, 1, default_threads(ranks));
    }
    /// Replaces a text by that of the rank `from`.
    virtual void broadcast(std::string& /*text*/, int /*from*/) {}
    /// Runs `body`. If it throws on any rank, it throws the same error on all.
    virtual ExitStatus together(const std::function<ExitStatus()>& body) { return body(); }
};

}  // namespace paraopt::cli
