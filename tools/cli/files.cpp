#include "cli/files.hpp"

#include <filesystem>

#include "cli/console.hpp"
#include "cli/memo.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/propagator/catalogue.hpp"

namespace paraopt::cli {
namespace {

std::filesystem::path& table_directory() {
    static std::filesystem::path directory;
    return directory;
}

}  // namespace

void look_beside(const std::string& table_path) { table_directory() = std::filesystem::path(table_path).parent_path(); }

std::string locate(const std::string& path) {
    std::error_code ignored;
    if (table_directory().empty() || std::filesystem::exists(path, ignored)) return path;
    const auto beside = table_directory() / path;
    return std::filesystem::exists(beside, ignored) ? beside.string() : path;
}

VariablePath locate_variable(const std::string& text) {
    std::error_code ignored;
    const std::size_t colon = text.rfind(':');
    if (colon == std::string::npos || std::filesystem::exists(locate(text), ignored)) return {locate(text)};
    const std::string path = locate(text.substr(0, colon));
    const bool is_file =
        path == "-" || path.ends_with(".mat") || path.ends_with(".npz") || std::filesystem::exists(path, ignored);
    return is_file ? VariablePath{path, text.substr(colon + 1)} : VariablePath{text};
}

io::TextSource with_warnings(io::TextSource source) {
    source.set_warning_handler(warn);
    return source;
}

Propagator load_propagator(const std::string& text) {
    static Memo<Propagator> propagators(4096);
    static Memo<std::string> tableaux(64);
    const auto load = [](const std::string& path) {
        return *tableaux.get(locate(path), [&] {
            std::string json = open_text(path).read_rest();
            const auto doubt = with_context([&] { return path; }, [&] { return contradiction_in_nodes(json); });
            if (doubt) warn(formatted("{}: {}; the row sums are used as the nodes", path, *doubt));
            return json;
        });
    };
    return *propagators.get(table_directory().string() + '\n' + text, [&] { return parse_propagator(text, load); });
}

}  // namespace paraopt::cli
