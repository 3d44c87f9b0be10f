#pragma once

// The layout of a .mat file of versions 5 to 7. matio reads the numbers, but passes over some damage, and over the
// names of objects. These functions make up for that.

#include <vector>

#include "io/variables/packed.hpp"

namespace paraopt::io {

/// A type, a length and a body. It holds a variable, whose parts are elements in turn.
struct MatlabElement {
    std::uint64_t type = 0;
    std::string_view body;
    ByteOrder order = ByteOrder::little;
};

/// The variables that follow the header. Throws if one is cut short, or if a small one fails its checksum.
[[nodiscard]] std::vector<MatlabElement> variable_elements(std::string_view bytes, ByteOrder order);

/// Throws if a dense array has not as many numbers as its shape says. `fields` leads to it through structs.
void check_numbers(const MatlabElement& variable, std::span<const std::size_t> fields);

/// The name of a variable that matio does not understand, such as an object. Empty if it has none.
[[nodiscard]] std::string name_of_variable(const MatlabElement& variable);

}  // namespace paraopt::io
