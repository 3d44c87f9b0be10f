#include "check/saved_row.hpp"

#include "paraopt/detail/text.hpp"
#include "paraopt/io/field.hpp"

namespace paraopt::cli {

std::string SavedRow::text(std::string_view column) const {
    const auto found = std::ranges::find(cells, column, &SavedCell::column);
    return found == cells.end() || io::is_missing_value(found->text) ? "" : lower_case(trim(found->text));
}

bool SavedRow::has_column(std::string_view column) const { return contains(table_columns, column); }

}  // namespace paraopt::cli
