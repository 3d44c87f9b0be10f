#pragma once

#include <deque>
#include <memory>

#include "cli/case_layout.hpp"

namespace paraopt::cli {

/// Consecutive cases of one table row.
struct Slice {
    std::shared_ptr<const Case> base;
    std::int64_t begin = 0;
    std::int64_t end = 0;
    std::int64_t line = 0;    ///< in the table, or 0
    bool opens_scan = false;  ///< for a table's rows, which bring their own sweep
};

/// The `index`-th of `count` contiguous parts, from 1.
struct Shard {
    std::int64_t index = 1;
    std::int64_t count = 1;
};

/// Hands out the cases of a run in order, reading the table as it goes.
class CaseStream {
  public:
    CaseStream(const CaseLayout& layout, io::TableReader* table, Shard shard);

    /// At most `count` cases; none at the end.
    [[nodiscard]] std::vector<Slice> take(std::int64_t count);
    /// 0 if unknown.
    [[nodiscard]] std::int64_t total() const { return total_; }
    [[nodiscard]] bool may_exceed(std::int64_t count) const { return total_ == 0 || total_ > count; }
    /// "FILE: line 3: ", or nothing without a table.
    [[nodiscard]] std::string place(const Slice& slice) const;

  private:
    bool read_row();
    void keep_shard(Shard shard);

    const CaseLayout& layout_;
    io::TableReader* table_;
    std::deque<Slice> waiting_;
    std::shared_ptr<const Case> previous_;
    std::int64_t total_ = 0;
};

}  // namespace paraopt::cli
