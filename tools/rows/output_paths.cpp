#include "rows/output_paths.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/output_file.hpp"

namespace paraopt::cli {
namespace {

/// The same text for every name of one file, whether it exists yet or not. Empty for a pipe or a device, in which one
/// writer does not replace what another wrote.
std::string file_identity(const std::string& path, int standard_stream) {
    struct stat status {};
    if ((path == "-" ? fstat(standard_stream, &status) : stat(path.c_str(), &status)) == 0)
        return S_ISREG(status.st_mode) ? formatted("{}:{}", status.st_dev, status.st_ino) : "";
    std::error_code ignored;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(io::follow_links(path), ignored), ignored);
}

}  // namespace

std::vector<NamedPath> input_files(const Tool& tool, const Request& request) {
    std::vector<NamedPath> files;
    for (const Parameter& parameter : tool.parameters) {
        const bool may_be_file = parameter.kind == Kind::path || parameter.kind == Kind::weight;
        if (!may_be_file || !request.arguments.has(parameter.name)) continue;
        for (const std::string& text : request.arguments.values.at(parameter.name)) {
            if (!request.session.holds(text))
                files.push_back({flag_name(parameter.name), request.session.locate_variable(text).path});
        }
    }
    return files;
}

std::vector<NamedPath> output_files(const Tool& tool, const Request& request) {
    std::vector<NamedPath> files;
    for (const Option& option : tool.command.options) {
        if (option.is_output && request.arguments.has(option.name))
            files.push_back({flag_name(option.name), request.arguments.text(option.name)});
    }
    return files;
}

void check_ending(const NamedPath& output) {
    std::string name = lower_case(std::filesystem::path(output.path).filename().string());
    if (name.ends_with(".gz")) name.resize(name.rfind('.'));
    const std::string ending = std::filesystem::path(name).extension();
    if (contains(words(".png .svg .pdf .jpg .jpeg .gif .eps"), ending))
        fail("{}: this tool writes data; for a {} picture, pass its table to paraopt-plot", output.role, ending);
    if (contains(words(".xlsx .xls .ods .parquet .feather .npy .npz .mat .h5 .hdf5 .pkl .zip .tar .tgz .bz2 .xz .zst"),
                 ending))
        fail("{}: cannot write {} files; this tool writes text, plain or as .gz", output.role, ending);
}

void check_distinct(const std::vector<NamedPath>& outputs, const std::vector<NamedPath>& inputs) {
    if (outputs.size() + inputs.size() < 2) return;
    std::vector<std::pair<std::string, const NamedPath*>> seen;
    for (const NamedPath& input : inputs) seen.emplace_back(file_identity(input.path, STDIN_FILENO), &input);
    for (const NamedPath& output : outputs) {
        std::string identity = file_identity(output.path, STDOUT_FILENO);
        if (identity.empty() && output.path == "-") identity = "-";
        for (const auto& [other_identity, other] : seen) {
            if (identity.empty() || identity != other_identity) continue;
            fail("{} and {} each need a file of their own, but both are {}", other->role, output.role,
                 output.path == "-" ? "standard output" : excerpt(output.path));
        }
        seen.emplace_back(identity, &output);
    }
}

}  // namespace paraopt::cli
