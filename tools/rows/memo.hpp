#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace paraopt::cli {

/// Makes each value once, however many rows and threads ask for it. It forgets all when it is full.
template <class Value>
class Memo {
  public:
    explicit Memo(std::size_t capacity) : capacity_(capacity) {}

    template <class Make>
    std::shared_ptr<const Value> get(const std::string& key, const Make& make) {
        const std::lock_guard lock(mutex_);
        if (const auto found = values_.find(key); found != values_.end()) return found->second;
        if (values_.size() == capacity_) values_.clear();
        auto value = std::make_shared<const Value>(make());
        return values_[key] = std::move(value);
    }

    /// The same for a value that takes long to make. Threads then work side by side, and may each make it.
    template <class Make>
    std::shared_ptr<const Value> get_side_by_side(const std::string& key, const Make& make) {
        {
            const std::lock_guard lock(mutex_);
            if (const auto found = values_.find(key); found != values_.end()) return found->second;
        }
        Value value = make();
        return get(key, [&] { return std::move(value); });
    }

  private:
    std::size_t capacity_;
    std::mutex mutex_;
    std::map<std::string, std::shared_ptr<const Value>> values_;
};

}  // namespace paraopt::cli
