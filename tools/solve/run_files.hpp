#pragma once

#include "cli/tool.hpp"
#include "paraopt/io/table_writer.hpp"
#include "paraopt/solver/solve.hpp"
#include "solve/world.hpp"

namespace paraopt::cli {

/// The files of --history and --solution. In a sweep, each row starts with the inputs that tell the runs apart.
/// Every rank calls these, and the first writes.
class RunFiles {
  public:
    RunFiles(const Arguments& arguments, World& world);

    /// Opens the files before the first run, so that a bad path does not cost a run.
    void open(const Case& inputs);
    void add(const Case& inputs, const SolveResult& result, double gamma);
    void finish();

  private:
    /// If the file is a pipe that has closed, the run goes on without it.
    static void write(std::optional<io::TableWriter>& writer, const std::function<void(io::TableWriter&)>& action);
    void add_solution(std::vector<io::Cell> labels, const Solution& solution, double gamma);

    World& world_;
    bool is_open_ = false;
    std::string history_path_;
    std::string solution_path_;
    std::optional<io::TableWriter> history_;
    std::optional<io::TableWriter> solution_;
};

}  // namespace paraopt::cli
