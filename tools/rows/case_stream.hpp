#pragma once

#include <deque>
#include <memory>

#include "rows/case_layout.hpp"

namespace paraopt::cli {

/// Consecutive cases. With a table, they are counted from the first case of `rows`.
struct Slice {
    std::shared_ptr<const io::RecordBlock> rows;
    std::shared_ptr<const io::RecordBlock> rows_before;
    std::int64_t begin = 0;
    std::int64_t end = 0;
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

    /// At most `count` cases; nothing at the end.
    [[nodiscard]] std::optional<Slice> take(std::int64_t count);
    /// 0 if unknown.
    [[nodiscard]] std::int64_t total() const { return total_; }
    [[nodiscard]] bool may_exceed(std::int64_t count) const { return total_ == 0 || total_ > count; }

  private:
    bool read_rows(std::int64_t cases);
    void keep_shard(Shard shard);

    const CaseLayout& layout_;
    io::TableReader* table_;
    std::deque<Slice> waiting_;
    std::shared_ptr<const io::RecordBlock> previous_;
    std::int64_t total_ = 0;
};

}  // namespace paraopt::cli
