#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

namespace paraopt::io {

/// Valid JSON that passes through a tool as it was written, such as a 20-digit identifier.
struct Verbatim {
    std::string json;
    bool operator==(const Verbatim&) const = default;
};

/// One value of a table. std::monostate, and a double that is not finite, are values that do not exist.
using Cell = std::variant<std::monostate, double, std::int64_t, bool, std::string, Verbatim>;

[[nodiscard]] inline Cell cell_of(std::optional<double> value) { return value ? Cell(*value) : Cell(); }

/// The value of a finite double or an integer.
[[nodiscard]] std::optional<double> number_in(const Cell& cell);

/// Unquoted text. A number is the shortest text that reads back to it.
[[nodiscard]] std::string to_text(const Cell& cell);

}  // namespace paraopt::io
