#include "cli/text_sink.hpp"

namespace paraopt::cli {

class TextSink::TextSheet final : public Sheet {
  public:
    explicit TextSheet(TextSink& sink) : sink_(sink), format_(sink.writer_.format()) {}

    void add_row(std::span<const io::Cell> cells) override { format_.append_row(text_, cells); }

    void add_rows(std::span<const ColumnValues> columns, std::size_t count) override {
        std::vector<io::ColumnRun> runs(columns.size());
        std::vector<std::vector<std::string>> labels(columns.size());
        for (std::size_t i = 0; i < columns.size(); ++i) {
            const auto& [constant, numbers, cells, sweep] = columns[i];
            if (constant != nullptr) {
                runs[i].constant = io::format_cell(format_.format(), *constant);
            } else if (!sweep.empty()) {
                runs[i].labels = text_of_sweep(sweep).subspan(numbers.data() - sweep.data(), count);
            } else {
                for (const io::Cell& cell : cells) labels[i].push_back(io::format_cell(format_.format(), cell));
                runs[i] = {.numbers = numbers, .labels = labels[i]};
            }
        }
        format_.append_rows(text_, runs, count);
    }

    void end_scan() override { format_.end_scan(text_); }

    void deliver(std::int64_t cases) override {
        sink_.write([&] { sink_.writer_.write_text(text_); });
        text_.clear();
        sink_.progress_.value().advance(cases);
    }

  private:
    /// A run has at most one such sweep.
    std::span<const std::string> text_of_sweep(std::span<const double> sweep) {
        for (const double value : sweep.subspan(sweep_text_.size())) sweep_text_.push_back(io::to_text(value));
        return sweep_text_;
    }

    TextSink& sink_;
    const io::RowFormat& format_;
    std::string text_;
    std::vector<std::string> sweep_text_;
};

std::unique_ptr<Sheet> TextSink::make_sheet() { return std::make_unique<TextSheet>(*this); }

void TextSink::write(const std::function<void()>& action) {
    try {
        if (!is_pipe_closed_) beside_progress(action);
    } catch (const io::ClosedPipe&) {
        if (!outlives_pipe_) throw;
        is_pipe_closed_ = true;
    }
}

void TextSink::finish() {
    write([&] { writer_.finish(); });
}

}  // namespace paraopt::cli
