#include "python/binding/column_sink.hpp"

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

namespace paraopt::python {

class ColumnSink::OwnSheet final : public cli::Sheet {
  public:
    explicit OwnSheet(ColumnSink& sink) : sink_(sink), columns_(sink.columns_.size()) {}

    void add_row(std::span<const io::Cell> cells) override {
        for (std::size_t i = 0; i < columns_.size(); ++i) {
            if (sink_.is_kept_[i]) columns_[i].add(cells[i]);
        }
        ++rows_;
    }

    void add_rows(std::span<const cli::ColumnValues> values, std::size_t count) override {
        for (std::size_t i = 0; i < columns_.size(); ++i) {
            if (sink_.is_kept_[i]) columns_[i].add(values[i], count);
        }
        rows_ += static_cast<std::int64_t>(count);
    }

    void deliver(std::int64_t cases) override {
        for (std::size_t i = 0; i < columns_.size(); ++i) sink_.columns_[i].take(columns_[i], sink_.expected_rows_);
        if (cases > 0 && sink_.cases_done_ > 0 && rows_ / cases != sink_.rows_ / sink_.cases_done_)
            sink_.is_even_ = false;
        sink_.rows_ += std::exchange(rows_, 0);
        sink_.cases_done_ += cases;
    }

  private:
    ColumnSink& sink_;
    std::vector<Column> columns_;
    std::int64_t rows_ = 0;
};

ColumnSink::ColumnSink(std::vector<bool> is_kept, bool is_reduced)
    : is_kept_(std::move(is_kept)), is_reduced_(is_reduced), columns_(is_kept_.size()) {}

void ColumnSink::start(std::int64_t cases) {
    constexpr std::int64_t few = 1'000'000;  // for which the look at the machine is not worth its time
    constexpr double usual_real_columns = 3;
    if (is_reduced_) return;
    expected_rows_ = static_cast<std::size_t>(cases);
    const double bytes = static_cast<double>(cases) * usual_real_columns * sizeof(double);
    if (cases > few) require_memory(bytes, formatted("the results of {} cases", cases));
}

std::unique_ptr<cli::Sheet> ColumnSink::make_sheet() { return std::make_unique<OwnSheet>(*this); }

}  // namespace paraopt::python
