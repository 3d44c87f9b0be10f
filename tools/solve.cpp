#include "cli/parser.hpp"
#include "cli/process.hpp"
#include "cli/run_tool.hpp"
#include "launch/launcher.hpp"
#include "solve/solve_tool.hpp"

namespace paraopt::cli {
namespace {

/// Every rank runs the same loop over the same cases. The first reads the table and writes the rows.
ExitStatus solve_on_ranks(World& world, int argc, const char* const* argv) {
    const Tool tool = solve_tool(world);
    const Command command = full_command(tool);
    const auto arguments = parse_arguments(command, argc, argv);
    require_same_arguments(tool, arguments, world);
    if (!arguments) return success;
    if (!stays_out_of_mpi(argc, argv)) check_launch(world);
    std::optional<std::string> table;
    if (world.size() > 1 && arguments->has("input")) {
        table = world.is_root() ? io::TextSource(arguments->text("input")).read_rest() : "";
        world.broadcast(*table, 0);
    }
    return run_rows(tool, *arguments, table);
}

}  // namespace
}  // namespace paraopt::cli

int main(int argc, char** argv) {
    using namespace paraopt::cli;
    prepare_process();
    std::unique_ptr<World> world;  // it outlives the report of an error, which ending MPI would cut short
    return run_guarded("paraopt-solve", [&] {
        world = stays_out_of_mpi(argc, argv) ? std::make_unique<World>() : join_world();
        return world->together([&] { return solve_on_ranks(*world, argc, argv); });
    });
}
