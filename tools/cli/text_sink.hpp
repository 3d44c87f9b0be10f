#pragma once

#include "cli/console.hpp"
#include "paraopt/io/table_writer.hpp"
#include "rows/row_sink.hpp"

namespace paraopt::cli {

/// Writes the rows as a table, and shows the progress. Each thread formats its own rows.
class TextSink final : public RowSink {
  public:
    /// If the run `outlives_pipe`, it goes on when the reader of its rows has gone.
    TextSink(io::TableWriter& writer, bool outlives_pipe) : writer_(writer), outlives_pipe_(outlives_pipe) {}

    void start(std::int64_t cases) override { progress_.emplace(cases); }
    [[nodiscard]] std::unique_ptr<Sheet> make_sheet() override;
    [[nodiscard]] bool marks_scans() const override { return writer_.format().format() == io::Format::gnuplot; }

    /// Ends the table.
    void finish();

  private:
    class TextSheet;

    void write(const std::function<void()>& action);

    io::TableWriter& writer_;
    bool outlives_pipe_;
    bool is_pipe_closed_ = false;
    std::optional<Progress> progress_;
};

}  // namespace paraopt::cli
