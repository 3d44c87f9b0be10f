#pragma once

#include "rows/case_stream.hpp"
#include "rows/row_sink.hpp"
#include "rows/tally.hpp"

namespace paraopt::cli {

/// One call of a tool: it plans, sweeps, evaluates on threads, and hands the rows to a sink. It neither prints nor
/// keeps anything outside the request's session, so any front end can run it, and several can run side by side.
class RowLoop {
  public:
    /// Throws if the request cannot be met. The arguments must outlive the loop, and `table` is null if there is none.
    RowLoop(const Tool& tool, const Request& request, io::TableReader* table = nullptr);

    [[nodiscard]] const Plan& plan() const { return plan_; }
    [[nodiscard]] const CaseLayout& layout() const { return layout_; }
    /// Those that the request chose, or else all.
    [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }

    /// With `reduce`, the sink gets only the row with the extreme main result.
    Tally run(RowSink& sink, Reduce reduce = Reduce::none, Shard shard = {});

  private:
    RowLoop(const Tool& tool, const Request& request, io::TableReader* table, std::pair<Plan, CaseLayout> planned);

    io::TableReader* table_;
    int threads_;
    Plan plan_;
    CaseLayout layout_;
    std::vector<std::string> columns_;
};

}  // namespace paraopt::cli
