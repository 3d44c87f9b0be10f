#include "io/matrix_market_reader.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

class MatrixMarketReader {
  public:
    MatrixMarketReader(TextSource& source, Numbers allowed)
        : source_(source),
          allowed_(allowed),
          matrix_{.name = source.name(), .may_be_infinite = source.allows_infinities()} {}

    StoredMatrix read() {
        read_banner();
        read_size();
        for (std::int64_t count = 0; count < entries_; ++count) {
            if (!next_words())
                fail("{}: the file is truncated: expected {} entries, got {}", source_.name(), entries_, count);
            coordinate_ ? read_coordinate() : read_array_value();
        }
        if (next_words()) reject(formatted("more entries than the {} that the size line gives", entries_));
        if (!coordinate_ && lines_are_rows_ && order_matters()) {
            fail(
                "{}: Matrix Market lists an array by columns, but these lines look like rows; write one value a "
                "line, or drop the two header lines to give a dense table",
                source_.name());
        }
        return std::move(matrix_);
    }

  private:
    [[noreturn]] void reject(const std::string& cause) const {
        fail("{}: line {}: {}", source_.name(), line_.number, cause);
    }

    /// Moves to the next line that is neither blank nor a comment, unless an array's line still holds values.
    bool next_words() {
        while (used_ == words_.size()) {
            auto line = source_.next_line();
            if (!line) return false;
            line_ = std::move(*line);
            words_ = words(
                trim(std::string_view(line_.text).substr(0, std::min(line_.text.find('%'), line_.text.find('#')))));
            used_ = 0;
        }
        return true;
    }

    void read_banner() {
        std::string banner;
        while (!banner.starts_with("matrixmarket")) {
            auto line = source_.next_line();
            if (!line || !(trim(line->text).empty() || trim(line->text).starts_with('%'))) {
                fail("{}: expected a banner such as %%MatrixMarket matrix coordinate real general", source_.name());
            }
            line_ = std::move(*line);
            banner = lower_case(trim(replace_all(line_.text, "%", "")));
        }
        const auto parts = words(banner);
        const auto part = [&](std::size_t index, const std::vector<std::string>& allowed) {
            const std::string_view word = index < parts.size() ? parts[index] : "";
            if (!contains(allowed, word))
                reject(formatted("expected {} in the banner, got {}", join(allowed, " or "), excerpt(word)));
            return word;
        };
        part(1, {"matrix"});
        coordinate_ = part(2, {"coordinate", "array"}) == "coordinate";
        std::vector<std::string> fields = {"real", "double", "integer", "pattern"};
        if (allowed_ == Numbers::real_or_complex) fields.emplace_back("complex");
        const auto field = part(3, fields);
        parts_ = field == "pattern" ? 0 : field == "complex" ? 2 : 1;
        const auto symmetry = part(4, {"general", "symmetric", "skew-symmetric", "hermitian"});
        mirror_ = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? -1 : 1;
        hermitian_ = symmetry == "hermitian";
        if (parts_ == 0 && !coordinate_) reject("a pattern must be in coordinate form");
    }

    std::int64_t take_whole(std::string_view what, std::int64_t least, std::int64_t most) {
        const std::string_view word = words_[used_++];
        const auto value = parse_whole(word);
        if (!value || *value < least || *value > most) {
            reject(formatted("expected {} from {} to {}, got {}", what, least, most, excerpt(word)));
        }
        return *value;
    }

    double take_real() {
        if (used_ == words_.size()) reject("expected a real and an imaginary part");
        const std::string_view word = words_[used_++];
        if (const auto infinity = matrix_.may_be_infinite ? parse_infinity(word) : std::nullopt) return *infinity;
        const auto value = parse_decimal(word);
        if (!value) reject(formatted("expected a finite number, got {}", excerpt(word)));
        return *value;
    }

    std::complex<double> take_value() {
        const double real = parts_ == 0 ? 1 : take_real();
        return {real, parts_ == 2 ? take_real() : 0};
    }

    void read_size() {
        if (!next_words()) fail("{}: the file is truncated: it has no size line", source_.name());
        if (words_.size() != (coordinate_ ? 3U : 2U)) {
            reject(coordinate_ ? "expected the rows, columns and entries" : "expected the rows and columns");
        }
        matrix_.rows = rows_ = take_whole("a number of rows", 1, max_matrix_rows);
        matrix_.columns = columns_ = take_whole("a number of columns", 1, max_matrix_rows);
        if (mirror_ != 0 && rows_ != columns_)
            reject(formatted("a symmetric matrix must be square, got {}x{}", rows_, columns_));
        entries_ = coordinate_    ? take_whole("a number of entries", 0, max_matrix_entries)
                   : mirror_ == 0 ? rows_ * columns_
                                  : rows_ * (rows_ + mirror_) / 2;
        if (entries_ > max_matrix_entries) reject(formatted("a matrix has at most {} entries", max_matrix_entries));
        row_ = mirror_ < 0 ? 1 : 0;
    }

    void read_coordinate() {
        if (words_.size() != 2 + parts_) {
            reject(formatted("expected a row and a column{}, got {}", parts_ == 0 ? "" : " and a value",
                             excerpt(trim(line_.text))));
        }
        row_ = take_whole("a row", 1, rows_) - 1;
        column_ = take_whole("a column", 1, columns_) - 1;
        const auto value = take_value();
        if (mirror_ < 0 && row_ == column_ && value != 0.0) reject("a skew-symmetric matrix has no diagonal");
        if (mirror_ != 0 && row_ != column_) {
            if (is_lower_.value_or(row_ > column_) != (row_ > column_)) {
                reject("ambiguous: the banner says that one triangle is stored, but both have entries");
            }
            is_lower_ = row_ > column_;
        }
        store(value);
    }

    /// Whether the array that was read would be another matrix if its values were listed by rows.
    [[nodiscard]] bool order_matters() const {
        if (mirror_ != 0) return array_lines_ > 2;
        if (rows_ != columns_) return rows_ > 1 && columns_ > 1;
        const NumberGrid grid = matrix_.as_grid();
        for (std::size_t i = 0; i < grid.rows; ++i) {
            for (std::size_t j = 0; j < i; ++j) {
                if (grid.at(i, j) != grid.at(j, i)) return true;
            }
        }
        return false;
    }

    void read_array_value() {
        if (used_ == 0) {
            ++array_lines_;
            const auto row_length = static_cast<std::size_t>(mirror_ == 0 ? columns_ : array_lines_);
            lines_are_rows_ = lines_are_rows_ && words_.size() == parts_ * row_length;
        }
        store(take_value());
        if (++row_ < rows_) return;
        ++column_;
        row_ = mirror_ == 0 ? 0 : column_ + (mirror_ < 0 ? 1 : 0);
    }

    void store(std::complex<double> value) {
        matrix_.add(row_, column_, value);
        if (mirror_ == 0 || row_ == column_) return;
        matrix_.add(column_, row_, static_cast<double>(mirror_) * (hermitian_ ? std::conj(value) : value));
    }

    TextSource& source_;
    Numbers allowed_;
    StoredMatrix matrix_;
    Line line_;
    std::vector<std::string_view> words_;
    std::size_t used_ = 0;
    bool coordinate_ = true;
    std::size_t parts_ = 1;  ///< the numbers of one value: none in a pattern, and two if it is complex
    bool hermitian_ = false;
    int mirror_ = 0;  ///< the factor from one triangle to the other
    std::optional<bool> is_lower_;
    std::int64_t rows_ = 0;
    std::int64_t columns_ = 0;
    std::int64_t entries_ = 0;
    std::int64_t row_ = 0;
    std::int64_t column_ = 0;
    std::int64_t array_lines_ = 0;
    bool lines_are_rows_ = true;  ///< each line of the array is as long as a row
};

}  // namespace

bool starts_as_matrix_market(TextSource& source) {
    while (auto line = source.next_line()) {
        const std::string_view text = trim(line->text);
        if (text.empty()) continue;
        const bool is_comment = text.starts_with('%');
        source.put_back(std::move(*line));
        return is_comment;
    }
    return false;
}

StoredMatrix read_matrix_market(TextSource& source, Numbers allowed) {
    return MatrixMarketReader(source, allowed).read();
}

}  // namespace paraopt::io
