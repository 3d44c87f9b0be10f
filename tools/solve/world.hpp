#pragma once

#include <memory>
#include <string>

#include "paraopt/detail/parallel.hpp"
#include "paraopt/solver/communicator.hpp"
#include "rows/command.hpp"

namespace paraopt::cli {

/// The ranks of this run. This class is one process on its own.
class World : public Communicator {
  public:
    [[nodiscard]] bool is_root() const { return rank() == 0; }
    /// This rank's share of its machine's cores.
    [[nodiscard]] virtual int share_of_threads() const { return default_threads(); }
    /// Replaces a text by that of the rank `from`.
    virtual void broadcast(std::string& /*text*/, int /*from*/) {}
    /// Runs `body`. If it throws on any rank, it throws the same error on all.
    virtual ExitStatus together(const std::function<ExitStatus()>& body) { return body(); }
};

}  // namespace paraopt::cli
