#pragma once

#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

namespace paraopt {

/// Collects the places where a run had to leave its plan, so that none of them goes unreported.
class FallbackLog {
  public:
    struct Entry {
        std::string topic;
        std::string choice;  ///< what ran in the end
        std::string reason;
    };

    /// Only the first reason for a topic and a choice is kept. Threads may call this side by side.
    void note(Entry entry) {
        const std::lock_guard lock(mutex_);
        const auto is_same = [&](const Entry& old) { return old.topic == entry.topic && old.choice == entry.choice; };
        if (std::ranges::none_of(entries_, is_same)) entries_.push_back(std::move(entry));
    }

    [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  private:
    std::mutex mutex_;
    std::vector<Entry> entries_;
};

}  // namespace paraopt
