#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "solver/algebra/work_count.hpp"

namespace paraopt {

/// Collects the places where a run had to leave its plan, so that none of them goes unreported. It also counts the
/// factorisations. Threads may add to it side by side.
class RunLog {
  public:
    struct Fallback {
        std::string topic;
        std::string choice;  ///< what ran in the end
        std::string reason;
        bool is_lasting = false;
    };

    /// Only the first reason for a topic and a choice is kept.
    void note(Fallback entry) {
        const std::lock_guard lock(mutex_);
        const auto is_same = [&](const Fallback& old) {
            return old.topic == entry.topic && old.choice == entry.choice;
        };
        if (std::ranges::none_of(fallbacks_, is_same)) fallbacks_.push_back(std::move(entry));
    }
    /// The same for a part that later runs use too.
    void note_lasting(Fallback entry) {
        entry.is_lasting = true;
        note(std::move(entry));
    }
    void forget_run() {
        std::erase_if(fallbacks_, [](const Fallback& entry) { return !entry.is_lasting; });
        has_failed_ = false;
    }
    [[nodiscard]] const std::vector<Fallback>& fallbacks() const { return fallbacks_; }

    /// A solve in space has failed, which ends the run. Only the first cause is kept.
    void note_failure(std::string cause) {
        const std::lock_guard lock(mutex_);
        if (!has_failed_.exchange(true)) failure_ = std::move(cause);
    }
    [[nodiscard]] bool has_failed() const { return has_failed_; }
    /// Empty if there is none.
    [[nodiscard]] std::string failure() const { return has_failed_ ? failure_ : ""; }

    void count_factorisation() { ++factorisations_; }
    /// Those since the last call.
    [[nodiscard]] std::int64_t take_factorisations() { return factorisations_.exchange(0); }

    std::optional<WorkCount> work;  ///< a forecast sets it before the run, which then counts into it

  private:
    std::mutex mutex_;
    std::vector<Fallback> fallbacks_;
    std::atomic<bool> has_failed_ = false;
    std::string failure_;
    std::atomic<std::int64_t> factorisations_ = 0;
};

}  // namespace paraopt
