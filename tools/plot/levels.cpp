#include "plot/levels.hpp"

#include <utility>

namespace paraopt::cli {

void Levels::grow() {
    constexpr std::size_t first_size = 64;
    const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(std::max(2 * slots_.size(), first_size)));
    for (const Slot slot : old) {
        if (slot.code == unused) continue;
        std::size_t at = slot.hash & (slots_.size() - 1);
        while (slots_[at].code != unused) at = (at + 1) & (slots_.size() - 1);
        slots_[at] = slot;
    }
}

std::uint32_t Levels::code_of(std::string_view text) {
    if (latest_ != unused && (*this)[latest_] == text) return latest_;
    if (2 * size() >= slots_.size()) grow();
    const auto hash = static_cast<std::uint32_t>(std::hash<std::string_view>()(text));
    for (std::size_t at = hash;; ++at) {
        Slot& slot = slots_[at & (slots_.size() - 1)];
        if (slot.code == unused) {
            slot = {hash, static_cast<std::uint32_t>(size())};
            starts_.push_back(text_.append(text).size());
        }
        if (slot.hash == hash && (*this)[slot.code] == text) return latest_ = slot.code;
    }
}

}  // namespace paraopt::cli
