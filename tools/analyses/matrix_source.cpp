#include "analyses/matrix_source.hpp"

#include "cli/files.hpp"
#include "cli/memo.hpp"
#include "paraopt/io/matrix_market.hpp"

namespace paraopt::cli {

std::shared_ptr<const Eigen::SparseMatrix<double>> load_matrix(const std::string& path) {
    static Memo<Eigen::SparseMatrix<double>> matrices(4);
    return matrices.get(locate(path), [&] { return io::read_square_matrix(open_text(path)); });
}

}  // namespace paraopt::cli
