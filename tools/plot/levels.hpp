#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace paraopt::cli {

/// Distinct texts, in order of appearance. A column of results has as many as rows, so they share one string.
class Levels {
  public:
    [[nodiscard]] std::size_t size() const { return starts_.size() - 1; }
    [[nodiscard]] std::string_view operator[](std::size_t code) const {
        return std::string_view(text_).substr(starts_[code], starts_[code + 1] - starts_[code]);
    }

    /// The number of this text, which is added if it is new.
    std::uint32_t code_of(std::string_view text);
    /// Frees what only `code_of` needs.
    void close() { slots_ = std::vector<Slot>(); }

  private:
    static constexpr std::uint32_t unused = UINT32_MAX;
    struct Slot {
        std::uint32_t hash = 0;
        std::uint32_t code = unused;
    };
    void grow();

    std::string text_;
    std::vector<std::size_t> starts_ = {0};
    std::vector<Slot> slots_;  ///< an open hash table, at most half full
    std::uint32_t latest_ = unused;
};

}  // namespace paraopt::cli
