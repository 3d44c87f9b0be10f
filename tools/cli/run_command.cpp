#include "cli/run_command.hpp"

#include "cli/console.hpp"
#include "cli/parser.hpp"
#include "cli/process.hpp"
#include "paraopt/io/output_file.hpp"

namespace paraopt::cli {

int run_guarded(const std::string& name, const std::function<ExitStatus()>& body) {
    set_program_name(name);
    const ExitGuard guard;
    try {
        return body();
    } catch (const io::ClosedPipe&) {
        return success;
    } catch (const std::bad_alloc&) {
        report("out of memory");
    } catch (const std::exception& error) {
        report(error.what());
    }
    return bad_input;
}

int run_command(const Command& command, int argc, const char* const* argv,
                const std::function<ExitStatus(const Arguments&)>& body) {
    prepare_process();
    return run_guarded(command.name, [&] {
        const auto arguments = parse_arguments(command, argc, argv);
        return arguments ? body(*arguments) : success;
    });
}

}  // namespace paraopt::cli
