#include <map>

#include "solver/algebra/dense.hpp"
#include "solver/propagation/dense/dense_piece.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Propagates exactly, with dense matrices. An interval is cut where the data have corners.
class ExactSolver final : public IntervalSolver {
  public:
    explicit ExactSolver(const OptimalitySystem& system)
        : system_(system),
          equations_(std::make_unique<DenseEquations>(system, DenseEquations::Directions::fewest)),
          corners_(equations_->corners()),
          map_(piece(system.interval_length).matrix()) {}

    void propagate(States& ends, const Propagation& task) override {
        const bool has_data = task.terms == Terms::affine && !corners_.empty();
        if (has_data && offsets_.cols() != ends.cols()) find_offsets(task.first_interval, ends.cols());
        if (task.running_cost != nullptr) *task.running_cost = running_cost(ends);
        ends = product(map_, ends);
        if (has_data) ends += offsets_;
    }

    /// Pieces that were made for the first samples alone are made again, once, for any data.
    void load_trajectories() override {
        if (!equations_->serves_new_data()) {
            equations_ = std::make_unique<DenseEquations>(system_, DenseEquations::Directions::unit_vectors);
            pieces_.clear();
        }
        corners_ = equations_->corners();
        offsets_.resize(0, 0);
        own_cost_ = 0;
    }

  private:
    const DensePiece& piece(double length) {
        constexpr double same_length = 1e-12;
        constexpr std::size_t most_pieces = 16;
        const auto near = pieces_.lower_bound(length * (1 - same_length));
        if (near != pieces_.end() && near->first <= length * (1 + same_length)) return near->second;
        if (pieces_.size() == most_pieces) pieces_.clear();
        return pieces_[length] = equations_->piece(length);
    }

    /// A piece on which the data are linear, with those data put in.
    DensePiece driven_piece(double start, double end) {
        const VectorXd first = equations_->weights_at(start, end);
        VectorXd weights(2 * first.size());
        weights << first, (equations_->weights_at(end, start) - first) / (end - start);
        return piece(end - start).with_weights(weights);
    }

    void find_offsets(Index first_interval, Index count) {
        constexpr double shortest_piece = 1e-9;  // of the interval
        const double slack = shortest_piece * system_.interval_length;
        offsets_.resize(2 * system_.size, count);
        own_cost_ = 0;
        for (Index i = 0; i < count; ++i) {
            const double start = static_cast<double>(first_interval + i) * system_.interval_length;
            std::vector<double> cuts = {start};
            for (const double t : corners_) {
                if (t > cuts.back() + slack && t < start + system_.interval_length - slack) cuts.push_back(t);
            }
            cuts.push_back(start + system_.interval_length);
            DensePiece whole = driven_piece(cuts[0], cuts[1]);
            for (std::size_t k = 2; k < cuts.size(); ++k)
                whole = equations_->join(whole, driven_piece(cuts[k - 1], cuts[k]));
            offsets_.col(i) << whole.b_p, whole.b_q;
            own_cost_ += whole.own_cost.value();
        }
    }

    /// The quadratic form of DensePiece, summed over the intervals.
    [[nodiscard]] double running_cost(const States& inputs) const {
        const Index size = system_.size;
        const MatrixXd y = inputs.topRows(size);
        const MatrixXd lambda = inputs.bottomRows(size);
        MatrixXd seen = product(map_.bottomLeftCorner(size, size), y);
        if (!corners_.empty() && inputs.cols() > 0) seen += 2 * offsets_.bottomRows(size);
        return own_cost_ + system_.weighted(y).cwiseProduct(seen).sum() -
               system_.weighted(lambda, Part::adjoint)
                   .cwiseProduct(product(map_.topRightCorner(size, size), lambda))
                   .sum();
    }

    const OptimalitySystem& system_;
    std::unique_ptr<DenseEquations> equations_;
    std::vector<double> corners_;  ///< empty if there are no data
    std::map<double, DensePiece> pieces_;
    MatrixXd map_;
    States offsets_;  ///< b_P·u above b_Q·u, for each interval
    double own_cost_ = 0;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_exact_solver(const OptimalitySystem& system) {
    return std::make_unique<ExactSolver>(system);
}

}  // namespace paraopt
