#include "cli/case_stream.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt::cli {

CaseStream::CaseStream(const CaseLayout& layout, io::TableReader* table, Shard shard) : layout_(layout), table_(table) {
    if (table == nullptr) {
        total_ = layout.cases_per_row();
        waiting_.push_back({std::make_shared<const Case>(layout.base()), 0, total_});
    }
    if (shard.count > 1) keep_shard(shard);
}

bool CaseStream::read_row() {
    const auto record = table_ != nullptr ? table_->next() : std::nullopt;
    if (!record) return false;
    auto base = std::make_shared<const Case>(layout_.base(*table_, *record));
    // Within a scan one input changes from row to row. At its end that one starts again, and another moves.
    std::size_t changes = 0;
    for (std::size_t slot = 0; previous_ && slot < layout_.input_count(); ++slot) {
        changes += base->cells[slot] == previous_->cells[slot] ? 0 : 1;
    }
    previous_ = base;
    waiting_.push_back({std::move(base), 0, layout_.cases_per_row(), record->line, changes > 1 && !layout_.fastest()});
    return true;
}

void CaseStream::keep_shard(Shard shard) {
    while (read_row()) continue;
    const std::int64_t per_row = layout_.cases_per_row();
    if (std::ssize(waiting_) > INT64_MAX / per_row) fail("--shard: too many rows to count");
    const std::int64_t all = std::ssize(waiting_) * per_row;
    const auto start = [&](std::int64_t part) {
        return part * (all / shard.count) + std::min(part, all % shard.count);
    };
    const std::int64_t first = start(shard.index - 1);
    const std::int64_t last = start(shard.index);
    std::int64_t offset = 0;
    for (Slice& slice : waiting_) {
        slice.begin = std::clamp<std::int64_t>(first - offset, 0, per_row);
        slice.end = std::clamp<std::int64_t>(last - offset, 0, per_row);
        offset += per_row;
    }
    std::erase_if(waiting_, [](const Slice& slice) { return slice.begin == slice.end; });
    total_ = last - first;
}

std::vector<Slice> CaseStream::take(std::int64_t count) {
    constexpr std::size_t most_rows = 256;
    std::vector<Slice> slices;
    while (count > 0 && slices.size() < most_rows && (!waiting_.empty() || read_row())) {
        Slice& slice = slices.emplace_back(waiting_.front());
        slice.end = std::min(slice.end, slice.begin + count);
        count -= slice.end - slice.begin;
        waiting_.front().begin = slice.end;
        if (slice.end == waiting_.front().end) waiting_.pop_front();
    }
    return slices;
}

std::string CaseStream::place(const Slice& slice) const {
    return table_ == nullptr ? "" : formatted("{}: line {}: ", table_->source().name(), slice.line);
}

}  // namespace paraopt::cli
