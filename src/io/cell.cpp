#include "paraopt/io/cell.hpp"

#include <array>
#include <cmath>

#include "paraopt/detail/format.hpp"

namespace paraopt::io {

std::optional<double> number_in(const Cell& cell) {
    if (const auto* whole = std::get_if<std::int64_t>(&cell)) return static_cast<double>(*whole);
    const auto* real = std::get_if<double>(&cell);
    return real != nullptr && std::isfinite(*real) ? std::optional(*real) : std::nullopt;
}

std::string to_text(const Cell& cell) {
    if (const auto* text = std::get_if<std::string>(&cell)) return *text;
    if (const auto* verbatim = std::get_if<Verbatim>(&cell)) return verbatim->json;
    if (const auto* whole = std::get_if<std::int64_t>(&cell)) return std::to_string(*whole);
    if (const auto* truth = std::get_if<bool>(&cell)) return *truth ? "true" : "false";
    const auto number = number_in(cell);
    if (!number) return {};
    std::array<char, 32> digits{};
    return {digits.data(), write_shortest(digits.data(), *number)};
}

}  // namespace paraopt::io
