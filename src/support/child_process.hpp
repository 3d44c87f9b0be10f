#pragma once

// Work that must stay out of this process: a damaged file can crash matio or keep it busy for ever, and METIS sets
// signal handlers. A tool forks for it. A guest in another program, whose threads and locks it does not know, starts a
// helper program instead.

#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "paraopt/error.hpp"

namespace paraopt {

struct ChildTask {
    const char* name;
    std::string (*answer)(std::string_view request);
};

/// From now on a child is this program, which must call `serve_parent`.
void use_helper_program(std::string path);
[[nodiscard]] bool has_helper_program();

/// The task's answer, from a child process. It throws the task's Error, and is empty if the child crashed or ran out of
/// time.
[[nodiscard]] std::optional<std::string> ask_child(const ChildTask& task, std::string_view request,
                                                   std::optional<int> most_cpu_seconds = {});

/// Does the task of this name, for the process that is connected to standard input.
[[noreturn]] void serve_parent(std::span<const ChildTask> tasks, std::string_view name);

// Requests and answers hold numbers as their bytes.

template <class Value>
void append_bytes(std::string& message, const Value* values, std::size_t count) {
    if (count > 0) message.append(reinterpret_cast<const char*>(values), count * sizeof(Value));
}

template <class Value>
[[nodiscard]] std::vector<Value> take_values(std::string_view& message, std::size_t count) {
    if (count > message.size() / sizeof(Value)) throw Error("the message of a child process is cut short");
    std::vector<Value> values(count);
    if (count > 0) std::memcpy(values.data(), message.data(), count * sizeof(Value));
    message.remove_prefix(count * sizeof(Value));
    return values;
}

}  // namespace paraopt
