#include <Eigen/LU>
#include <map>

#include "solver/propagation/interval_solver.hpp"
#include "paraopt/detail/format.hpp"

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
    const MatrixXd loop = early.psi_p * late.psi_q;
    const Eigen::PartialPivLU<MatrixXd> lu(identity + loop);
    // Between the pieces, y = (I − y_gap)·y_in − y_psi·λ̂_in + y_b.
    const MatrixXd y_gap = lu.solve(early.gap_p + loop);
    const MatrixXd y_psi = lu.solve(early.psi_p - early.psi_p * late.gap_q);
    const VectorXd y_b = lu.solve(early.b_p - early.psi_p * late.b_q);
    const MatrixXd lambda_gap = late.gap_q + late.psi_q * y_psi;
    const MatrixXd late_phi = identity - late.gap_p;
    const MatrixXd early_phi = identity - early.gap_q;
    return {late.gap_p + late_phi * y_gap,
            late.psi_p + late_phi * y_psi,
            early.gap_q + early_phi * lambda_gap,
            early.psi_q + early_phi * (late.psi_q - late.psi_q * y_gap),
            late.b_p + late_phi * y_b,
            early.b_q + early_phi * (late.b_q + late.psi_q * y_b)};
}

/// Propagates exactly, with dense matrices: the series of a short piece, joined to itself until it fills the interval.
class ExactSolver final : public IntervalSolver {
  public:
    ExactSolver(const SparseMatrix& k, const SparseMatrix& mass, const Trajectory& y_desired, const TimeGrid& grid)
        : m_(k.rows()), grid_(grid), y_desired_(y_desired), generator_(2 * m_, 2 * m_) {
        const MatrixXd coupling = grid.gamma_hat / grid.interval_length * MatrixXd::Identity(m_, m_);
        generator_ << -MatrixXd(k), -coupling, (grid.tracking ? -1 : 0) * coupling, MatrixXd(k).transpose();
        if (mass.size() > 0) {
            const Eigen::PartialPivLU<MatrixXd> lu{MatrixXd(mass)};
            for (const Index first : {Index{0}, m_}) {
                generator_.block(first, first, m_, m_) = lu.solve(MatrixXd(generator_.block(first, first, m_, m_)));
            }
        }
        if (!generator_.allFinite()) fail("K must be finite");
        if (grid.tracking) steady_.compute(generator_);
        map_ = piece(grid.interval_length).matrix();
    }

    void propagate(States& ends, const Propagation& task) override {
        ends = map_ * ends;
        if (task.linear || !grid_.tracking) return;
        if (offsets_.cols() != ends.cols()) {
            offsets_.resize(ends.rows(), ends.cols());
            for (Index i = 0; i < ends.cols(); ++i) offsets_.col(i) = offset(task.first_interval + i);
        }
        ends += offsets_;
    }

  private:
    const DensePiece& piece(double length) {
        const auto near = pieces_.lower_bound(length * (1 - 1e-12));
        if (near != pieces_.end() && near->first <= length * (1 + 1e-12)) return near->second;
        if (pieces_.size() == 16) pieces_.clear();
        int halvings = 0;
        std::frexp(16 * length * generator_.cwiseAbs().rowwise().sum().maxCoeff(), &halvings);
        halvings = std::max(halvings, 0);
        const MatrixXd h = std::ldexp(length, -halvings) * generator_;
        MatrixXd e = h / 9;  // e^h − I, by Horner's rule
        for (int order = 8; order > 0; --order) e = (h + h * e) / order;
        // Solve the transfer matrix for λ̂ at the start.
        const Eigen::PartialPivLU<MatrixXd> lu(MatrixXd::Identity(m_, m_) + e.bottomRightCorner(m_, m_));
        DensePiece whole = {.gap_q = lu.solve(MatrixXd(e.bottomRightCorner(m_, m_))),
                            .psi_q = lu.solve(MatrixXd(-e.bottomLeftCorner(m_, m_))),
                            .b_p = VectorXd::Zero(m_),
                            .b_q = VectorXd::Zero(m_)};
        const MatrixXd steering = e.topRightCorner(m_, m_);
        whole.gap_p = -e.topLeftCorner(m_, m_) - steering * whole.psi_q;
        whole.psi_p = steering * whole.gap_q - steering;
        for (; halvings > 0; --halvings) whole = join_dense(whole, whole);
        return pieces_[length] = std::move(whole);
    }

    /// A piece on which y_d is linear. The equations then have a solution that is linear too, which gives its b.
    DensePiece driven_piece(double start, double end) {
        const auto steady = [&](double t) {
            VectorXd force = VectorXd::Zero(2 * m_);
            force.tail(m_) = -grid_.gamma_hat / grid_.interval_length * y_desired_.at(t);
            return VectorXd(steady_.solve(force));
        };
        VectorXd first = steady(start);
        VectorXd last = steady(end);
        const VectorXd lag = steady_.solve(VectorXd((last - first) / (end - start)));
        const VectorXd change = last - first;
        first += lag;
        last += lag;
        DensePiece driven = piece(end - start);
        driven.b_p = change.head(m_) + driven.gap_p * first.head(m_) + driven.psi_p * last.tail(m_);
        driven.b_q = driven.gap_q * last.tail(m_) - change.tail(m_) - driven.psi_q * first.head(m_);
        return driven;
    }

    VectorXd offset(Index interval) {
        const double start = static_cast<double>(interval) * grid_.interval_length;
        const double slack = 1e-9 * grid_.interval_length;
        std::vector<double> cuts = {start};
        for (const double t : y_desired_.times) {
            if (t > cuts.back() + slack && t < start + grid_.interval_length - slack) cuts.push_back(t);
        }
        cuts.push_back(start + grid_.interval_length);
        DensePiece whole = driven_piece(cuts[0], cuts[1]);
        for (std::size_t i = 2; i < cuts.size(); ++i) whole = join_dense(whole, driven_piece(cuts[i - 1], cuts[i]));
        VectorXd both(2 * m_);
        both << whole.b_p, whole.b_q;
        return both;
    }

    Index m_;
    TimeGrid grid_;
    const Trajectory& y_desired_;
    MatrixXd generator_;  ///< (y, λ̂)' = generator·(y, λ̂) + (0, c·y_d)
    Eigen::PartialPivLU<MatrixXd> steady_;
    std::map<double, DensePiece> pieces_;
    MatrixXd map_;
    States offsets_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_exact_solver(const SparseMatrix& k, const SparseMatrix& mass,
                                                  const Trajectory& y_desired, const TimeGrid& grid) {
    if (k.rows() > max_exact_size) {
        fail("exact is dense and takes at most {} components, got {}; radau3 with some steps comes close",
             max_exact_size, k.rows());
    }
    return std::make_unique<ExactSolver>(k, mass, y_desired, grid);
}

}  // namespace paraopt
