#pragma once

#include <memory>
#include <string>

#include "cli/command.hpp"
#include "paraopt/solver/communicator.hpp"

namespace paraopt::cli {

/// The ranks of this run. This class is one process on its own.
class World : public Communicator {
  public:
    [[nodiscard]] bool is_root() const { return rank() == 0; }
    /// This rank's share of its machine's cores.
    [[nodiscard]] virtual int default_threads() const;
    /// Replaces a text by that of the rank `from`.
    virtual void broadcast(std::string& /*text*/, int /*from*/) {}
    /// Runs `body`. If it throws on any rank, it throws the same error on all.
    virtual ExitStatus together(const std::function<ExitStatus()>& body) { return body(); }
};

/// Whether a launcher such as mpirun started this process. If not, MPI is never started.
[[nodiscard]] bool was_launched();

/// MPI's ranks if this process was launched and the build has MPI. All but the first are then silent.
[[nodiscard]] std::unique_ptr<World> join_world();

}  // namespace paraopt::cli
