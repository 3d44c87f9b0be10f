#pragma once

#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "paraopt/detail/format.hpp"

namespace paraopt::cli {

/// What users call the values of an enumeration.
template <class Value, std::size_t count>
struct Choices {
    std::array<std::pair<std::string_view, Value>, count> entries;

    [[nodiscard]] std::vector<std::string> names() const {
        std::vector<std::string> all;
        for (const auto& entry : entries) all.emplace_back(entry.first);
        return all;
    }

    [[nodiscard]] Value value_of(std::string_view name) const {
        for (const auto& entry : entries) {
            if (entry.first == name) return entry.second;
        }
        fail("no choice is called {}", name);
    }

    [[nodiscard]] std::string name_of(Value value) const {
        for (const auto& entry : entries) {
            if (entry.second == value) return std::string(entry.first);
        }
        fail("the value {} has no name", static_cast<int>(value));
    }
};

}  // namespace paraopt::cli
