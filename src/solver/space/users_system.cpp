#include "paraopt/detail/format.hpp"
#include "solver/space/probes.hpp"
#include "solver/space/shifted_system.hpp"

namespace paraopt {
namespace {

/// Hands the lanes to a user's solver one by one. Its answer is never taken on trust: the solver may measure another
/// residual, stop early, or forget the transpose. So the true residual is worked out, and solved for again:
///
///     x ← x + solve(right − A·x)
///
/// That also lets a solver for a nearby matrix serve, or one in single precision.
class UsersSystem final : public ShiftedSystem {
  public:
    struct Params {
        double tightest = 1e-13;  ///< that the solver is asked for
        double loosest = 0.1;
        double trial_share = 1e-4;
        double slack = 2;         ///< on the residual that it was asked for
        double least_gain = 0.9;  ///< a round that leaves more of the residual is the last
        int most_rounds = 200;
        /// A residual is rounding below the first share of |A|·|x|. If it will not fall, it passes below the second.
        double rounding = 2e-15;
        double usable_rounding = 1e-12;
    };

    UsersSystem(Space::Solve solve, LinearMap matrix, std::shared_ptr<Communicator> ranks, SystemContext context)
        : solve_(std::move(solve)), matrix_(std::move(matrix)), ranks_(std::move(ranks)), context_(std::move(context)) {
        Eigen::VectorXd x = Eigen::VectorXd::NullaryExpr(matrix_.rows(), [](Index i) { return irregular_entry(i); });
        const double size = norm_of(x, *ranks_);
        if (const std::string cause = refine(x, false, size, params_.trial_share * size); !cause.empty())
            throw Error(cause);
        gain_ = norm_of(x, *ranks_) / size;
    }

    [[nodiscard]] double gain() const override { return gain_; }

    void solve(Lanes* x, Operand operand, SolveAccuracy accuracy) const override {
        auto lanes = Eigen::MatrixXd::Map(reinterpret_cast<double*>(x), Lanes::count, matrix_.rows());
        // The lanes past the last interval repeat it, and are not solved again.
        Eigen::Matrix<double, Lanes::count, 2> squares;
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            squares(lane, 0) = lanes.row(lane).squaredNorm();
            squares(lane, 1) = lane == 0 || lanes.row(lane) != lanes.row(lane - 1) ? 1 : 0;
        }
        ranks_->sum(values_of(squares));
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            if (squares(lane, 1) == 0) {
                lanes.row(lane) = lanes.row(lane - 1);
            } else {
                lanes.row(lane) =
                    solved(lanes.row(lane), operand == Operand::transpose, std::sqrt(squares(lane, 0)), accuracy);
            }
        }
    }

  private:
    [[nodiscard]] Eigen::VectorXd solved(Eigen::VectorXd x, bool transposed, double size,
                                         SolveAccuracy accuracy) const {
        if (std::isfinite(size) && !context_.log->has_failed()) {
            const double goal = std::max(accuracy.error / gain_, accuracy.share * size);
            if (size <= goal) return x.setZero();
            if (accuracy.share >= rough_share) x = call(x, transposed, goal / size);
            const std::string cause = accuracy.share < rough_share         ? refine(x, transposed, size, goal)
                                      : std::isfinite(norm_of(x, *ranks_)) ? ""
                                                                           : not_finite();
            if (cause.empty()) return x;
            context_.log->note_failure(cause);
        }
        return x.setConstant(std::nan(""));
    }

    [[nodiscard]] Eigen::VectorXd call(const Eigen::VectorXd& right, bool transposed, double rtol) const {
        stop_if_asked();
        Eigen::VectorXd x = solve_(right, transposed, std::clamp(rtol, params_.tightest, params_.loosest));
        if (x.size() != right.size())
            fail("the shifted solver returned {} values for a right-hand side of {}", x.size(), right.size());
        return x;
    }

    [[nodiscard]] std::string not_finite() const {
        return formatted("the shifted solver found no finite solution with {}", context_.name);
    }

    /// Replaces a right-hand side of this size by its solution. Returns why it could not, or nothing.
    [[nodiscard]] std::string refine(Eigen::VectorXd& x, bool transposed, double size, double goal) const {
        const auto times = [&](const Eigen::VectorXd& v) -> Eigen::VectorXd {
            return transposed ? matrix_.transposed_times(v) : matrix_.times(v);
        };
        const Eigen::VectorXd right = x;
        Eigen::VectorXd residual = right;
        x.setZero();
        double left = size;
        double terms = 0;
        for (int round = 0; round < params_.most_rounds; ++round) {
            // A solver may have an absolute tolerance too, so it gets a right-hand side of norm 1.
            x += left * call(residual / left, transposed, std::max(goal, params_.rounding * terms / 2) / left);
            residual = right - times(x);
            const double before = std::exchange(left, norm_of(residual, *ranks_));
            if (!std::isfinite(left)) return not_finite();
            if (left <= params_.slack * goal) return {};
            // With mixed signs the terms of A·x do not cancel. An x that has blown up has no rounding to speak of.
            constexpr double least_reduction = 1e-6;
            terms = size + norm_of(times(x.cwiseProduct(trial_signs(x.size()))), *ranks_);
            const auto is_below = [&](double share) { return left <= std::min(share * terms, least_reduction * size); };
            if (is_below(params_.rounding)) return {};
            // The residual of a smoother may rise at first.
            if (round > 1 && left > params_.least_gain * before) {
                if (is_below(params_.usable_rounding)) return {};
                break;
            }
        }
        return formatted("the shifted solver left a relative residual of {:.2g} with {}{}, where {:.2g} was needed",
                         left / size, transposed ? "the transpose of " : "", context_.name,
                         std::max(goal / size, params_.tightest));
    }

    Params params_;
    Space::Solve solve_;
    LinearMap matrix_;
    std::shared_ptr<Communicator> ranks_;
    SystemContext context_;
    double gain_ = 0;
};

}  // namespace

std::unique_ptr<ShiftedSystem> make_users_system(Space::Solve solve, LinearMap matrix,
                                                 std::shared_ptr<Communicator> ranks, SystemContext context) {
    if (!solve) fail("the shifted solver gave no function for {}", context.name);
    return std::make_unique<UsersSystem>(std::move(solve), std::move(matrix), std::move(ranks), std::move(context));
}

}  // namespace paraopt
