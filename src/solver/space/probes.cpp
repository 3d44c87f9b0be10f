#include "solver/space/probes.hpp"

#include <random>

namespace paraopt {

Eigen::VectorXd trial_values(Index size, Communicator& ranks) {
    std::mt19937_64 engine(ranks.rank());
    Eigen::VectorXd values(size);
    for (double& value : values) value = 1 + static_cast<double>(engine() >> 12U) * 0x1p-52;
    return values;
}

std::optional<double> common_ratio(const Eigen::VectorXd& above, const Eigen::VectorXd& below, Communicator& ranks) {
    constexpr double rounding = 1e-13;
    const double size = summed(above.sum(), ranks);
    const double ratio = size / summed(below.sum(), ranks);
    const bool is_common = ((above - ratio * below).array().abs() <= rounding * above.array().abs()).all();
    return on_all_ranks(is_common, ranks) && ratio > 0 ? std::optional(ratio) : std::nullopt;
}

double norm_of(const Eigen::Ref<const Eigen::MatrixXd>& own, Communicator& ranks) {
    return std::sqrt(summed(own.squaredNorm(), ranks));
}

Eigen::VectorXd trial_signs(Index size, int kind) {
    std::mt19937 engine(kind);
    Eigen::VectorXd signs(size);
    for (double& sign : signs) sign = (engine() & 1U) != 0 ? 1 : -1;
    return signs;
}

Eigen::VectorXd row_sizes(const LinearMap& matrix, Communicator& ranks) {
    constexpr int samples = 8;
    Eigen::MatrixXd x(matrix.cols(), samples);
    for (int j = 0; j < samples; ++j)
        x.col(j) = trial_signs(x.rows(), samples * ranks.rank() + j).cwiseProduct(trial_values(x.rows(), ranks));
    constexpr double root_mean_square = 1.53;  // of those entries
    return matrix.times(x).rowwise().stableNorm() / (root_mean_square * std::sqrt(samples));
}

LinearMap equilibration(const LinearMap& matrix, Communicator& ranks) {
    constexpr int rounds = 6;  // of Ruiz's method; each halves the logarithm of the spread
    const auto scales_for = [](const Eigen::VectorXd& sizes) -> Eigen::VectorXd {
        return sizes.unaryExpr([](double size) { return std::isnormal(size) && size > 0 ? 1 / std::sqrt(size) : 1; });
    };
    if (matrix.has_entries()) return LinearMap(sparse_diagonal(scales_for(matrix.entries().diagonal())));
    LinearMap scales = LinearMap::identity(matrix.rows());
    for (int round = 0; round < rounds; ++round)
        scales = LinearMap(sparse_diagonal(scales_for(row_sizes(scales * matrix * scales, ranks)))) * scales;
    return scales;
}

std::optional<Eigen::VectorXd> diagonal_if_alone(const LinearMap& matrix, Communicator& ranks) {
    constexpr double rounding = 1e-15;
    const Eigen::VectorXd diagonal = matrix.times(Eigen::VectorXd::Ones(matrix.cols()));
    const Eigen::ArrayXd x = trial_values(matrix.cols(), ranks);
    const Eigen::ArrayXd image = matrix.times(x.matrix()).col(0);
    const bool is_alone = ((image - diagonal.array() * x).abs() <= rounding * image.abs()).all();
    return on_all_ranks(is_alone, ranks) ? std::optional(diagonal) : std::nullopt;
}

bool acts_symmetrically(const LinearMap& matrix, Communicator& ranks, double tolerance) {
    const Eigen::VectorXd x = trial_values(matrix.cols(), ranks);
    const Eigen::ArrayXd sizes = row_sizes(matrix, ranks);
    const Eigen::VectorXd image = matrix.times(x);
    return on_all_ranks(((image - matrix.transposed_times(x)).array().abs() <= tolerance * sizes).all(), ranks);
}

Definiteness probe_definiteness(const LinearMap& matrix, Communicator& ranks, int most_products) {
    constexpr double solved_squared = 1e-20;
    constexpr double rounding = 1e-11;  // of the curvature, with a unit diagonal
    const LinearMap scales = equilibration(matrix, ranks);
    Eigen::VectorXd residual = trial_signs(matrix.rows(), ranks.rank()) + trial_values(matrix.rows(), ranks) / 2;
    Eigen::VectorXd direction = residual;
    const double first = summed(residual.squaredNorm(), ranks);
    double squared = first;
    for (int step = 0; step < most_products; ++step) {
        stop_if_asked();
        const Eigen::VectorXd image = scales.times(matrix.times(scales.times(direction)));
        std::array sums = {direction.dot(image), direction.squaredNorm()};
        ranks.sum(sums);
        if (!(sums[0] > rounding * sums[1]))
            return sums[0] >= -rounding * sums[1] ? Definiteness::unknown : Definiteness::indefinite;
        residual -= squared / sums[0] * image;
        const double before = std::exchange(squared, summed(residual.squaredNorm(), ranks));
        if (squared <= solved_squared * first) return Definiteness::definite;
        direction = residual + squared / before * direction;
    }
    return Definiteness::unknown;
}

}  // namespace paraopt
