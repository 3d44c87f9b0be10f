#include "paraopt/io/matrix_market.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

class MatrixMarketReader {
  public:
    explicit MatrixMarketReader(TextSource& source) : source_(source) {}

    Eigen::SparseMatrix<double> read() {
        read_banner();
        read_size();
        for (std::int64_t count = 0; count < entries_; ++count) {
            if (!next_words())
                fail("{}: the file is truncated: expected {} entries, got {}", source_.name(), entries_, count);
            coordinate_ ? read_coordinate() : read_array_value();
        }
        if (next_words()) reject(formatted("more entries than the {} that the size line gives", entries_));
        Eigen::SparseMatrix<double> matrix(rows_, columns_);
        matrix.setFromTriplets(triplets_.begin(), triplets_.end());
        if (!matrix.coeffs().allFinite()) fail("{}: repeated entries sum to more than a double holds", source_.name());
        return matrix;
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
        pattern_ = part(3, {"real", "double", "integer", "pattern"}) == "pattern";
        const auto symmetry = part(4, {"general", "symmetric", "skew-symmetric", "hermitian"});
        mirror_ = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? -1 : 1;
        if (pattern_ && !coordinate_) reject("a pattern must be in coordinate form");
    }

    std::int64_t take_whole(std::string_view what, std::int64_t least, std::int64_t most) {
        const std::string_view word = words_[used_++];
        const auto value = parse_whole(word);
        if (!value || *value < least || *value > most) {
            reject(formatted("expected {} from {} to {}, got {}", what, least, most, excerpt(word)));
        }
        return *value;
    }

    double take_value() {
        const std::string_view word = words_[used_++];
        const auto value = parse_decimal(word);
        if (!value) reject(formatted("expected a finite number, got {}", excerpt(word)));
        return *value;
    }

    void read_size() {
        if (!next_words()) fail("{}: the file is truncated: it has no size line", source_.name());
        if (words_.size() != (coordinate_ ? 3U : 2U)) {
            reject(coordinate_ ? "expected the rows, columns and entries" : "expected the rows and columns");
        }
        rows_ = take_whole("a number of rows", 1, max_matrix_rows);
        columns_ = take_whole("a number of columns", 1, max_matrix_rows);
        if (mirror_ != 0 && rows_ != columns_)
            reject(formatted("a symmetric matrix must be square, got {}x{}", rows_, columns_));
        entries_ = coordinate_    ? take_whole("a number of entries", 0, max_matrix_entries)
                   : mirror_ == 0 ? rows_ * columns_
                                  : rows_ * (rows_ + mirror_) / 2;
        if (entries_ > max_matrix_entries) reject(formatted("a matrix has at most {} entries", max_matrix_entries));
        row_ = mirror_ < 0 ? 1 : 0;
    }

    void read_coordinate() {
        if (words_.size() != (pattern_ ? 2U : 3U)) {
            reject(formatted("expected a row and a column{}, got {}", pattern_ ? "" : " and a value",
                          excerpt(trim(line_.text))));
        }
        row_ = take_whole("a row", 1, rows_) - 1;
        column_ = take_whole("a column", 1, columns_) - 1;
        const double value = pattern_ ? 1 : take_value();
        if (mirror_ < 0 && row_ == column_ && value != 0) reject("a skew-symmetric matrix has no diagonal");
        if (mirror_ != 0 && row_ != column_) {
            if (is_lower_.value_or(row_ > column_) != (row_ > column_)) {
                reject("ambiguous: the banner says that one triangle is stored, but both have entries");
            }
            is_lower_ = row_ > column_;
        }
        store(value);
    }

    void read_array_value() {
        store(take_value());
        if (++row_ < rows_) return;
        ++column_;
        row_ = mirror_ == 0 ? 0 : column_ + (mirror_ < 0 ? 1 : 0);
    }

    void store(double value) {
        if (value == 0) return;
        triplets_.emplace_back(row_, column_, value);
        if (mirror_ != 0 && row_ != column_) triplets_.emplace_back(column_, row_, mirror_ * value);
    }

    TextSource& source_;
    Line line_;
    std::vector<std::string_view> words_;
    std::size_t used_ = 0;
    bool coordinate_ = true;
    bool pattern_ = false;
    int mirror_ = 0;  ///< the factor from one triangle to the other
    std::optional<bool> is_lower_;
    std::int64_t rows_ = 0;
    std::int64_t columns_ = 0;
    std::int64_t entries_ = 0;
    std::int64_t row_ = 0;
    std::int64_t column_ = 0;
    std::vector<Eigen::Triplet<double>> triplets_;
};

Eigen::SparseMatrix<double> read_dense_table(TextSource source) {
    NumberGrid grid = read_number_grid(std::move(source));
    grid.require_real();
    grid.drop_counting_header(grid.columns);
    using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    return Eigen::Map<const RowMajor>(grid.real.data(), static_cast<Eigen::Index>(grid.rows),
                                      static_cast<Eigen::Index>(grid.columns))
        .sparseView();
}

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

}  // namespace

NumberGrid read_grid_or_matrix_market(TextSource source) {
    if (!starts_as_matrix_market(source)) return read_number_grid(std::move(source));
    const auto matrix = MatrixMarketReader(source).read();
    NumberGrid grid = {
        source.name(), {}, static_cast<std::size_t>(matrix.rows()), static_cast<std::size_t>(matrix.cols())};
    if (grid.rows * grid.columns > max_grid_cells) fail("{}: more than {} numbers", grid.name, max_grid_cells);
    grid.real.resize(grid.rows * grid.columns);
    Eigen::MatrixXd::Map(grid.real.data(), matrix.cols(), matrix.rows()) = matrix.transpose();
    return grid;
}

Eigen::SparseMatrix<double> read_square_matrix(TextSource source) {
    const std::string name = source.name();
    const auto matrix =
        starts_as_matrix_market(source) ? MatrixMarketReader(source).read() : read_dense_table(std::move(source));
    if (matrix.rows() != matrix.cols())
        fail("{}: expected a square matrix, got {}x{}", name, matrix.rows(), matrix.cols());
    return matrix;
}

void write_matrix_market(OutputFile& file, const Eigen::MatrixXcd& matrix) {
    const bool is_real = (matrix.imag().array() == 0).all();
    file.write(formatted("%%MatrixMarket matrix array {} general\n{} {}\n", is_real ? "real" : "complex", matrix.rows(),
                      matrix.cols()));
    for (const auto& column : matrix.colwise()) {
        std::string text;
        for (const std::complex<double> entry : column) {
            const double real = entry.real() == 0 ? 0 : entry.real();  // not −0
            text += is_real ? formatted("{}\n", real) : formatted("{} {}\n", real, entry.imag());
        }
        file.write(text);
    }
}

}  // namespace paraopt::io
