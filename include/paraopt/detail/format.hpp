#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>

#include "paraopt/error.hpp"

namespace paraopt {

/// fmt's formatter, compiled once. Loading libfmt would double the start-up time of a tool.
std::string format_arguments(fmt::string_view pattern, fmt::format_args arguments);

template <class... Args>
[[nodiscard]] std::string formatted(fmt::format_string<Args...> pattern, Args&&... arguments) {
#if FMT_VERSION >= 100000
    return format_arguments(pattern.get(), fmt::make_format_args(arguments...));
#else
    return format_arguments(pattern, fmt::make_format_args(arguments...));
#endif
}

template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> pattern, Args&&... arguments) {
    throw Error(formatted<Args...>(pattern, std::forward<Args>(arguments)...));
}

/// Runs `work`, and puts `place()` before the message of any Error that it throws. The new error is a plain Error.
template <class Place, class Work>
decltype(auto) with_context(const Place& place, const Work& work) {
    try {
        return work();
    } catch (const Error& error) {
        fail("{}: {}", place(), error.what());
    }
}

/// Writes the shortest text that reads back to `value`, at most 24 characters, and returns its end.
char* write_shortest(char* out, double value);

}  // namespace paraopt
