#include "paraopt/detail/format.hpp"
#include "solver/algebra/lane_gradients.hpp"
#include "solver/space/probes.hpp"
#include "solver/space/shifted_system.hpp"

namespace paraopt {
namespace {

/// Conjugate gradients on D·A·D, where D makes the diagonal about 1.
class GradientSystem final : public ShiftedSystem {
  public:
    GradientSystem(const LinearMap& matrix, std::shared_ptr<Communicator> ranks, SystemContext context)
        : ranks_(std::move(ranks)),
          scales_(equilibration(matrix, *ranks_)),
          scaled_(scales_ * matrix * scales_),
          lane_scales_(scales_),
          context_(std::move(context)) {}

    void solve(Lanes* x, Operand /*symmetric*/, SolveAccuracy accuracy) const override {
        constexpr int most_iterations = 5000;
        constexpr double rounding = 1e-15;
        const Lanes one = Lanes::all(1);
        Pack residual(scales_.rows());
        Pack solution(residual.size());
        Pack direction;
        Pack image(residual.size());
        multiply(residual.data(), lane_scales_, x);
        LaneGradients gradients(residual, direction, {}, *ranks_);
        gradients.goal = std::pow(std::max(accuracy.share, rounding), 2) * gradients.squared;
        for (int iteration = 0; iteration < most_iterations && !gradients.has_converged(); ++iteration) {
            gradients.turn();
            multiply(image.data(), scaled_, direction.data());
            const Lanes length = gradients.length(summed(dot(direction, image.data()), *ranks_));
            update(one, solution, length, direction.data());
            update(one, residual, -1.0 * length, image.data());
            gradients.measure();
        }
        if (!gradients.has_converged()) {
            context_.log->note_failure(formatted("conjugate gradients did not solve with {} in {} iterations",
                                                 context_.name, most_iterations));
        }
        // A lane that is not finite stays so.
        const Lanes lost = context_.log->has_failed() ? Lanes::all(std::nan("")) : 0.0 * gradients.squared;
        for (Lanes& value : solution) value = value + lost;
        multiply(x, lane_scales_, solution.data());
    }

  private:
    std::shared_ptr<Communicator> ranks_;
    LinearMap scales_;
    LaneMatrix scaled_;
    LaneMatrix lane_scales_;
    SystemContext context_;
};

}  // namespace

std::unique_ptr<ShiftedSystem> make_gradient_system(const LinearMap& matrix, std::shared_ptr<Communicator> ranks,
                                                    SystemContext context) {
    return std::make_unique<GradientSystem>(matrix, std::move(ranks), std::move(context));
}

}  // namespace paraopt
