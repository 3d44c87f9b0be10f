#include "check/junit.hpp"

#include <algorithm>

#include "paraopt/detail/format.hpp"
#include "paraopt/io/encoding.hpp"

namespace paraopt::cli {
namespace {

std::string xml_text(const std::string& text) {
    const bool is_utf8 = io::is_utf8(text);
    std::string escaped;
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        if (c == '&' || c == '<' || c == '>' || c == '"') {
            escaped += formatted("&#{};", int{byte});
        } else {
            escaped += (byte < ' ' && c != '\n') || (byte >= 0x80 && !is_utf8) ? '?' : c;
        }
    }
    return escaped;
}

}  // namespace

std::string junit_report(const std::vector<JunitCase>& cases) {
    const auto count = [&](auto member) {
        return std::ranges::count_if(cases, [&](const auto& c) { return !(c.*member).empty(); });
    };
    std::string xml = formatted(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="paraopt-check" tests="{}" failures="{}" errors="{}">
)",
                                cases.size(), count(&JunitCase::failure), count(&JunitCase::error));
    for (const JunitCase& c : cases) {
        xml += formatted(R"(    <testcase classname="paraopt-check" name="{}">)", xml_text(c.name));
        if (!c.failure.empty())
            xml += formatted(R"(<failure message="{}">{}</failure>)", xml_text(c.failure), xml_text(c.details));
        if (!c.error.empty()) xml += formatted(R"(<error message="{}"/>)", xml_text(c.error));
        xml += "</testcase>\n";
    }
    return xml + "  </testsuite>\n</testsuites>\n";
}

}  // namespace paraopt::cli
