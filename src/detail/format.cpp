#define FMT_HEADER_ONLY
#include "paraopt/detail/format.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

namespace paraopt {

std::string format_arguments(fmt::string_view pattern, fmt::format_args arguments) {
    return fmt::vformat(pattern, arguments);
}

char* write_shortest(char* out, double value) { return fmt::format_to(out, FMT_COMPILE("{}"), value); }

}  // namespace paraopt
