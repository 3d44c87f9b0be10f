#include "rows/case_stream.hpp"

#include <utility>

#include "paraopt/detail/format.hpp"

namespace paraopt::cli {

CaseStream::CaseStream(const CaseLayout& layout, io::TableReader* table, Shard shard) : layout_(layout), table_(table) {
    if (table == nullptr) {
        total_ = layout.cases_per_row();
        waiting_.push_back({.end = total_});
    }
    if (shard.count > 1) keep_shard(shard);
}

bool CaseStream::read_rows(std::int64_t cases) {
    constexpr std::int64_t most_rows = io::usual_block_rows;
    if (table_ == nullptr) return false;
    const std::int64_t per_row = layout_.cases_per_row();
    const auto wanted = static_cast<std::size_t>(std::clamp<std::int64_t>(cases / per_row, 1, most_rows));
    auto rows = std::make_shared<const io::RecordBlock>(table_->next_block(wanted, layout_.numeric_columns()));
    if (rows->size() == 0) return false;
    waiting_.push_back({rows, std::exchange(previous_, rows), 0, std::ssize(*rows) * per_row});
    return true;
}

void CaseStream::keep_shard(Shard shard) {
    while (read_rows(INT64_MAX)) continue;
    std::int64_t all = 0;
    for (const Slice& slice : waiting_) {
        if (slice.end > INT64_MAX - all) fail("--shard: too many rows to count");
        all += slice.end;
    }
    const auto start = [&](std::int64_t part) {
        return part * (all / shard.count) + std::min(part, all % shard.count);
    };
    const std::int64_t first = start(shard.index - 1);
    const std::int64_t last = start(shard.index);
    std::int64_t offset = 0;
    for (Slice& slice : waiting_) {
        const std::int64_t count = slice.end;
        slice.begin = std::clamp<std::int64_t>(first - offset, 0, count);
        slice.end = std::clamp<std::int64_t>(last - offset, 0, count);
        offset += count;
    }
    std::erase_if(waiting_, [](const Slice& slice) { return slice.begin == slice.end; });
    total_ = last - first;
}

std::optional<Slice> CaseStream::take(std::int64_t count) {
    if (waiting_.empty() && !read_rows(count)) return std::nullopt;
    Slice slice = waiting_.front();
    slice.end = std::min(slice.end, slice.begin + count);
    waiting_.front().begin = slice.end;
    if (slice.end == waiting_.front().end) waiting_.pop_front();
    return slice;
}

}  // namespace paraopt::cli
