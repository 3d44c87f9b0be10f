#include "cli/row_loop.hpp"
#include "paraopt/io/text_source.hpp"
#include "solve/solve_tool.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::cli {
namespace {

/// Every rank runs the same loop over the same cases. The first reads the table and writes the rows.
ExitStatus solve_on_ranks(const Tool& tool, Arguments arguments, World& world) {
#ifndef PARAOPT_WITH_MPI
    if (was_launched())
        fail("this build has no MPI, so each rank would repeat the run; install Open MPI and build again");
#endif
    std::optional<std::string> table;
    if (world.size() > 1 && arguments.has("input")) {
        table = world.is_root() ? io::TextSource(arguments.text("input")).read_rest() : "";
        world.broadcast(*table, 0);
    }
    if (!world.is_root() && arguments.has("output")) arguments.values["output"] = {"/dev/null"};
    return run_rows(tool, arguments, table);
}

}  // namespace
}  // namespace paraopt::cli

int main(int argc, char** argv) {
    using namespace paraopt::cli;
    const auto world = join_world();
    const Tool tool = solve_tool(*world);
    return run_command(full_command(tool), argc, argv, [&](const Arguments& arguments) {
        return world->together([&] { return solve_on_ranks(tool, arguments, *world); });
    });
}
