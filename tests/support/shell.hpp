#pragma once

#include "support/testing.hpp"

namespace paraopt::testing {

struct Outcome {
    int status;
    std::string out;
    std::string err;
};

/// Runs bash in a scratch directory, with the built tools on PATH and the checkout's data/ at hand.
class Shell {
  public:
    Shell();
    ~Shell();
    Shell(const Shell&) = delete;
    Shell& operator=(const Shell&) = delete;

    [[nodiscard]] Outcome run(const std::string& script) const;
    /// Requires success, and returns standard output.
    std::string output(const std::string& script) const;  // NOLINT(modernize-use-nodiscard): some only make files
    [[nodiscard]] TextTable table(const std::string& script) const { return parse_table(output(script)); }
    /// Requires a table of one row.
    [[nodiscard]] TextRow row(const std::string& script) const;
    /// Checks for exit status 2, no output, and one line that mentions `cause`.
    void check_refused(const std::string& script, const std::string& cause) const;

    void write(const std::string& name, const std::string& bytes) const;
    [[nodiscard]] std::string read(const std::string& name) const { return read_file(directory_ + "/work/" + name); }

  private:
    std::string directory_;
};

}  // namespace paraopt::testing
