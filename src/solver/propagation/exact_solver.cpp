#include <map>

#include "paraopt/detail/format.hpp"
#include "solver/algebra/dense.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The exact propagator over a piece of time: y_out = Φ_P·y − Ψ_P·λ̂ + b_P and λ̂_out = Ψ_Q·y + Φ_Q·λ̂ + b_Q. It holds
/// I − Φ, not Φ: a piece short enough for the stiffest mode would lose the slow ones in rounding.
struct DensePiece {
    MatrixXd gap_p;
    MatrixXd psi_p;
    MatrixXd gap_q;
    MatrixXd psi_q;
    VectorXd b_p;
    VectorXd b_q;

    /// The linear part, on (y, λ̂).
    [[nodiscard]] MatrixXd matrix() const {
        MatrixXd map(2 * gap_p.rows(), 2 * gap_p.rows());
        map << -gap_p, -psi_p, psi_q, -gap_q;
        map.diagonal().array() += 1;
        return map;
    }
};

/// The joining rule, for matrices that need not commute.
DensePiece join_dense(const DensePiece& early, const DensePiece& late) {
    const MatrixXd identity = MatrixXd::Identity(early.gap_p.rows(), early.gap_p.rows());
    const MatrixXd loop = product(early.psi_p, late.psi_q);
    const DenseLu lu(identity + loop);
    // Between the pieces, y = (I − y_gap)·y_in − y_psi·λ̂_in + y_b.
    const MatrixXd y_gap = lu.solve(early.gap_p + loop);
    const MatrixXd y_psi = lu.solve(early.psi_p - product(early.psi_p, late.gap_q));
    const VectorXd y_b = lu.solve(early.b_p - early.psi_p * late.b_q);
    const MatrixXd lambda_gap = late.gap_q + product(late.psi_q, y_psi);
    const MatrixXd late_phi = identity - late.gap_p;
    const MatrixXd early_phi = identity - early.gap_q;
    return {late.gap_p + product(late_phi, y_gap),
            late.psi_p + product(late_phi, y_psi),
            early.gap_q + product(early_phi, lambda_gap),
            early.psi_q + product(early_phi, late.psi_q - product(late.psi_q, y_gap)),
            late.b_p + late_phi * y_b,
            early.b_q + early_phi * (late.b_q + late.psi_q * y_b)};
}

/// Propagates exactly, with dense matrices: the series of a short piece, joined to itself until it fills the interval.
class ExactSolver final : public IntervalSolver {
  public:
    explicit ExactSolver(const OptimalitySystem& system)
        : system_(system), size_(system.size), generator_(2 * size_, 2 * size_) {
        const MatrixXd rate = MatrixXd::Identity(size_, size_) / system.interval_length;
        const MatrixXd k = system.k();
        generator_ << -k, -system.gamma_hat * rate, -system.gamma_hat_q * rate, k.transpose();
        if (system.problem.mass.size() > 0) {
            const DenseLu lu{MatrixXd(system.problem.mass)};
            for (const Index first : {Index{0}, size_})
                generator_.block(first, first, size_, size_) = lu.solve(generator_.block(first, first, size_, size_));
        }
        if (!generator_.allFinite()) fail("K must be finite");
        if (system.y_desired) steady_.emplace(generator_);
        map_ = piece(system.interval_length).matrix();
    }

    void propagate(States& ends, const Propagation& task) override {
        ends = product(map_, ends);
        if (task.terms == Terms::linear || !system_.y_desired) return;
        if (offsets_.cols() != ends.cols()) {
            offsets_.resize(ends.rows(), ends.cols());
            for (Index i = 0; i < ends.cols(); ++i) offsets_.col(i) = offset(task.first_interval + i);
        }
        ends += offsets_;
    }

  private:
    const DensePiece& piece(double length) {
        constexpr double same_length = 1e-12;
        const auto near = pieces_.lower_bound(length * (1 - same_length));
        if (near != pieces_.end() && near->first <= length * (1 + same_length)) return near->second;
        constexpr std::size_t most_pieces = 16;
        constexpr int series_order = 9;
        constexpr double longest_piece = 1.0 / 16;  // in ‖generator·length‖, for which that order reaches the rounding
        if (pieces_.size() == most_pieces) pieces_.clear();
        int halvings = 0;
        std::frexp(length * generator_.cwiseAbs().rowwise().sum().maxCoeff() / longest_piece, &halvings);
        halvings = std::max(halvings, 0);
        const MatrixXd h = std::ldexp(length, -halvings) * generator_;
        MatrixXd e = h / series_order;  // e^h − I, by Horner's rule
        for (int order = series_order - 1; order > 0; --order) e = (h + product(h, e)) / order;
        // Solve the transfer matrix for λ̂ at the start.
        const DenseLu lu(MatrixXd::Identity(size_, size_) + e.bottomRightCorner(size_, size_));
        DensePiece whole = {.gap_q = lu.solve(MatrixXd(e.bottomRightCorner(size_, size_))),
                            .psi_q = lu.solve(MatrixXd(-e.bottomLeftCorner(size_, size_))),
                            .b_p = VectorXd::Zero(size_),
                            .b_q = VectorXd::Zero(size_)};
        const MatrixXd steering = e.topRightCorner(size_, size_);
        whole.gap_p = -e.topLeftCorner(size_, size_) - product(steering, whole.psi_q);
        whole.psi_p = product(steering, whole.gap_q) - steering;
        for (; halvings > 0; --halvings) whole = join_dense(whole, whole);
        return pieces_[length] = std::move(whole);
    }

    /// A piece on which y_d is linear. The equations then have a solution that is linear too, which gives its b.
    DensePiece driven_piece(double start, double end) {
        const auto steady = [&](double t) {
            VectorXd force = VectorXd::Zero(2 * size_);
            force.tail(size_) = -system_.gamma_hat / system_.interval_length * system_.y_desired.value().at(t);
            return VectorXd(steady_.value().solve(force));
        };
        VectorXd first = steady(start);
        VectorXd last = steady(end);
        const VectorXd lag = steady_.value().solve(VectorXd((last - first) / (end - start)));
        const VectorXd change = last - first;
        first += lag;
        last += lag;
        DensePiece driven = piece(end - start);
        driven.b_p = change.head(size_) + driven.gap_p * first.head(size_) + driven.psi_p * last.tail(size_);
        driven.b_q = driven.gap_q * last.tail(size_) - change.tail(size_) - driven.psi_q * first.head(size_);
        return driven;
    }

    VectorXd offset(Index interval) {
        const double start = static_cast<double>(interval) * system_.interval_length;
        constexpr double shortest_piece = 1e-9;  // of the interval
        const double slack = shortest_piece * system_.interval_length;
        std::vector<double> cuts = {start};
        for (const double t : system_.y_desired.value().times) {
            if (t > cuts.back() + slack && t < start + system_.interval_length - slack) cuts.push_back(t);
        }
        cuts.push_back(start + system_.interval_length);
        DensePiece whole = driven_piece(cuts[0], cuts[1]);
        for (std::size_t i = 2; i < cuts.size(); ++i) whole = join_dense(whole, driven_piece(cuts[i - 1], cuts[i]));
        VectorXd both(2 * size_);
        both << whole.b_p, whole.b_q;
        return both;
    }

    const OptimalitySystem& system_;
    Index size_;
    MatrixXd generator_;  ///< (y, λ̂)' = generator·(y, λ̂) + (0, c·y_d)
    std::optional<DenseLu> steady_;
    std::map<double, DensePiece> pieces_;
    MatrixXd map_;
    States offsets_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_exact_solver(const OptimalitySystem& system) {
    return std::make_unique<ExactSolver>(system);
}

}  // namespace paraopt
