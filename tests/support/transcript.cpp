#include "support/transcript.hpp"

#include <sstream>
#include <utility>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::testing {
namespace {

constexpr std::string_view end_of_output = "@@ end of output\n";

/// Runs of the solver and rates of whole systems come from iterations, so fewer of their digits are stable.
double tolerance_for(const std::string& command) {
    const bool is_of_modes = mentions(command, "paraopt-bound") || mentions(command, "--sigma");
    return is_of_modes && !mentions(command, "--optimise") && !mentions(command, "--power") ? 1e-8 : 1e-4;
}

bool is_same_output(const std::string& shown, const std::string& printed, double tolerance) {
    const auto tokens = [](const std::string& text) {
        auto all = split(text, " ,;\n");
        std::erase(all, "");
        return all;
    };
    return std::ranges::equal(tokens(shown), tokens(printed), [&](std::string_view a, std::string_view b) {
        const auto x = parse_decimal(a);
        const auto y = parse_decimal(b);
        return a == b || (x && y && relative_error(*y, *x) <= tolerance);
    });
}

}  // namespace

Transcript::Transcript(const std::string& page) {
    std::istringstream lines(page);
    bool is_in_block = false;
    bool is_in_document = false;  // between <<'END' and END
    bool goes_on = false;
    for (std::string line; std::getline(lines, line);) {
        const bool is_fence = line.starts_with("```");
        if (is_fence) is_in_block = line == "```console";
        if (is_fence || !is_in_block) {
            rest_ += line + '\n';
            continue;
        }
        if (!goes_on && !line.starts_with("$ ")) {
            entries_.back().shown += line + '\n';
            continue;
        }
        if (!goes_on) entries_.push_back({std::exchange(rest_, {})});
        entries_.back().before += line + '\n';
        entries_.back().command += line.substr(goes_on ? 0 : 2) + '\n';
        is_in_document = is_in_document ? line != "END" : line.ends_with("<<'END'");
        goes_on = is_in_document || line.ends_with('\\') || line.ends_with('|');
    }
}

void Transcript::run(const Shell& shell) {
    std::string script = "set +e +o pipefail\nexec 2>&1\n";
    for (const Entry& entry : entries_)
        script += entry.command + "status=$?; printf '" + std::string(end_of_output) + "'; (exit $status)\n";
    const std::string output = shell.run(script).out;
    std::size_t start = 0;
    for (Entry& entry : entries_) {
        const std::size_t end = output.find(end_of_output, start);
        REQUIRE_MESSAGE(end != std::string::npos, output.substr(start));
        entry.printed = output.substr(start, end - start);
        start = end + end_of_output.size();
    }
}

void Transcript::check() const {
    for (const Entry& entry : entries_) {
        INFO(entry.command, "shows\n", entry.shown, "but prints\n", entry.printed);
        CHECK(is_same_output(entry.shown, entry.printed, tolerance_for(entry.command)));
    }
}

std::string Transcript::updated_page() const {
    std::string page;
    for (const Entry& entry : entries_) page += entry.before + entry.printed;
    return page + rest_;
}

}  // namespace paraopt::testing
