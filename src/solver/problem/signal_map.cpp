#include "solver/problem/signal_map.hpp"

#include "support/mass_matrix.hpp"

namespace paraopt {
namespace {

/// A matrix that is a positive multiple of the usual norm becomes that number, which keeps the faster methods.
void prefer_number(Weight& weight, const SparseMatrix& usual) {
    constexpr double rounding = 1e-14;
    const double ratio = weight.matrix.coeff(0, 0) / usual.coeff(0, 0);
    if (!(ratio > 0) || !std::isfinite(ratio)) return;
    const SparseMatrix excess = (weight.matrix - ratio * usual).cwiseAbs() - rounding * weight.matrix.cwiseAbs();
    if ((excess.coeffs() <= 0).all() && is_definite_mass(usual)) weight = {weight.factor * ratio};
}

}  // namespace

void SignalDivisor::apply(Lanes* values, Index stages) const {
    if (!system) return;
    if (stages == 1) return system->solve(values);
    thread_local Pack one_stage;
    one_stage.resize(width);
    for (Index stage = 0; stage < stages; ++stage) {
        for (Index i = 0; i < width; ++i) one_stage[i] = values[i * stages + stage];
        system->solve(one_stage.data());
        for (Index i = 0; i < width; ++i) values[i * stages + stage] = one_stage[i];
    }
}

SignalMap::SignalMap(const Problem& problem, Weight given, Weighting weighting, bool is_normalised) {
    const bool is_control = weighting == Weighting::divides;
    factor = is_control ? problem.control : SparseMatrix(problem.observation.transpose());
    if (is_full() && !given.is_number()) prefer_number(given, mass_or_identity(problem));
    if (given.factor == 0) given = Weight::of(SparseMatrix(problem.outputs(), problem.outputs()));
    if (!given.is_number()) {
        if (is_full()) factor = is_control ? mass_or_identity(problem) : sparse_identity(problem.size());
        SplitWeight split = split_weight(given.matrix, weighting);
        root_.swap(split.root);
        weight.swap(split.rest);
        factor = factor * SparseMatrix(root_.transpose());
    }
    if (is_normalised) size_ = signal_norm(factor, problem.mass);
    factor /= size_;
    norm = size_ * std::sqrt(is_control ? 1 / given.factor : given.factor);
    feed = weight.size() > 0 && !is_control ? SparseMatrix(factor * weight) : factor;
    if (weight.size() == 0 || !is_control) return;
    divisor = {std::make_shared<LinearSystem<double>>(std::make_shared<LduPattern>(weight),
                                                      std::vector<WeightedMatrix<double>>{{1, &weight}},
                                                      Symmetry::symmetric, "the control weight"),
               weight.rows()};
}

Eigen::MatrixXd SignalMap::of_goal(const Eigen::MatrixXd& outputs) const {
    if (is_unmixed()) return outputs / size_;
    return root_ * outputs / size_;
}

Eigen::MatrixXd SignalMap::seen_columns(const Eigen::Ref<const Eigen::MatrixXd>& x) const {
    if (is_full()) return x;
    Eigen::MatrixXd signals = factor.transpose() * x;
    for (Index first = 0; divides() && first < signals.cols(); first += Lanes::count) {
        const Index count = std::min(Lanes::count, signals.cols() - first);
        Pack pack(signals.rows());
        auto lanes = lanes_as_rows(pack);
        lanes.topRows(count) = signals.middleCols(first, count).transpose();
        divisor.apply(pack.data(), 1);
        signals.middleCols(first, count) = lanes.topRows(count).transpose();
    }
    return signals;
}

Eigen::VectorXd SignalMap::seen(const Eigen::Ref<const Eigen::VectorXd>& x) const {
    if (divides()) return seen_columns(x);
    return is_full() ? Eigen::VectorXd(x) : Eigen::VectorXd(factor.transpose() * x);
}

Eigen::VectorXd SignalMap::fed(Eigen::VectorXd signal) const {
    if (is_full()) return signal;
    return feed * signal;
}

double SignalMap::square(const Eigen::VectorXd& signal) const {
    return weight.size() > 0 ? signal.dot(weight * signal) : signal.squaredNorm();
}

SparseMatrix SignalMap::matrix(Index size) const {
    if (is_full()) return sparse_identity(size);
    if (!divides()) return feed * SparseMatrix(factor.transpose());
    return Eigen::MatrixXd(feed * seen_columns(Eigen::MatrixXd::Identity(size, size))).sparseView();
}

Eigen::VectorXd SignalMap::gains(Index size) const {
    const double gain = norm * norm / size_;
    if (is_unmixed()) return Eigen::VectorXd::Constant(width(size), gain);
    return gain * root_.diagonal();
}

double signal_norm(const SparseMatrix& factor, const SparseMatrix& mass) {
    constexpr int power_steps = 20;  // only the order of magnitude matters
    SparseMatrix scaled = factor;
    if (mass.size() > 0 && factor.size() > 0)
        scaled = mass_sizes(mass).cwiseSqrt().cwiseInverse().asDiagonal() * factor;
    scaled.makeCompressed();
    const double largest = scaled.nonZeros() > 0 ? scaled.coeffs().abs().maxCoeff() : 0;
    if (largest == 0) return 1;
    scaled /= largest;
    Eigen::VectorXd x(scaled.cols());
    for (Index i = 0; i < x.size(); ++i) x[i] = irregular_entry(i);
    for (int step = 0; step < power_steps; ++step) x = scaled.transpose() * (scaled * x.normalized());
    return largest * std::max(std::sqrt(x.norm()), 1.0);  // no norm is below the largest entry
}

}  // namespace paraopt
