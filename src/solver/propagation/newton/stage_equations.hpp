#pragma once

#include "solver/propagation/newton/interval_layout.hpp"

namespace paraopt {

/// The equations of all steps of a non-linear interval. Each of a step's StepValues has one:
///
///     x_r − x₀ − Σ weights_ri·k_i = 0
///
/// With Y and Λ for the X of the two StepTableaux, and Ȳ and Λ̄ for their E, the slopes are
///
///     for the state:    k_i = τ·(θ·g(Y_i) + f) − c·B·BᵀΛ̄_i
///     for the adjoint:  k_i = τ·θ·g′(Ȳ_i)ᵀΛ_i + c_Q·Cᵀ(C·Ȳ_i − y_d)
///
/// Here c = γ̂/J and c_Q = γ̂_Q/J. The strength θ is 1, except in a continuation.
class StageEquations {
  public:
    using VectorXd = Eigen::VectorXd;

    /// Up to so many components, a whole interval is cheap to factorise.
    static constexpr Index few_components = 12;

    /// The equations at one vector of variables.
    struct Point {
        VectorXd x;
        double strength;
        VectorXd residual = {};
        std::vector<SparseMatrix> jacobians = {};   ///< g′ at each state that needs it
        std::vector<SparseMatrix> curvatures = {};  ///< of each stage of each step, from `add_curvatures`
    };

    StageEquations(const OptimalitySystem& system, const Propagator& propagator);

    [[nodiscard]] const OptimalitySystem& system() const { return system_; }
    [[nodiscard]] const IntervalLayout& layout() const { return layout_; }

    [[nodiscard]] Point evaluate(VectorXd x, double strength, Index interval) const;
    /// Σ b_i·(c·‖BᵀΛ̄_i‖² + c_Q·‖C·Ȳ_i − y_d‖²) over the stages of all steps.
    [[nodiscard]] double running_cost(const VectorXd& x, Index interval) const;

    /// The derivatives of g′(Ȳ)ᵀΛ by Ȳ as matrices, if the problem gives them or has few components. Otherwise each
    /// product with one is a difference, which costs one Jacobian.
    void add_curvatures(Point& point) const;
    /// The Jacobian times a vector of variables. It may end before the inputs, which are then 0.
    [[nodiscard]] VectorXd multiply(const Point& point, const VectorXd& v) const;
    /// The Jacobian by the unknowns. It lacks the curvature where the point does.
    [[nodiscard]] SparseMatrix matrix(const Point& point) const;

  private:
    struct Stage {
        Index step;
        Index number;
    };
    /// Calls `work` for each stage of each step.
    template <class Work>
    void for_each_stage(const Work& work) const;

    /// The value that starts at `first`. It is 0 if the vector ends before it.
    [[nodiscard]] auto value(const VectorXd& x, Index first) const {
        return first < x.size() ? x.segment(first, layout_.size) : zero_.segment(0, layout_.size);
    }
    [[nodiscard]] auto own(const VectorXd& x, Part part, Stage stage) const {
        return value(x, layout_.own_at(part, stage.step, stage.number));
    }
    [[nodiscard]] auto emitted(const VectorXd& x, Part part, Stage stage) const {
        return value(x, layout_.emitted_at(part, stage.step, stage.number));
    }
    [[nodiscard]] const SparseMatrix& jacobian(const Point& point, Part part, Stage stage) const {
        return point.jacobians[layout_.jacobian_of(part, stage.step, stage.number)];
    }
    [[nodiscard]] Index number_of(Stage stage) const { return stage.step * layout_.stages() + stage.number; }

    /// x_r − x₀, for all equations.
    [[nodiscard]] VectorXd changes_of(const VectorXd& x) const;
    /// Takes factor·term, which is a part of a stage's slope, from each equation that has that slope.
    template <class Term>
    void subtract(Part part, Stage stage, double factor, const Term& term, VectorXd& equations) const;
    /// f or y_d, as a stage of the state or of the adjoint takes it.
    [[nodiscard]] VectorXd sampled(const Trajectory& data, Part part, Index interval, Stage stage) const;
    [[nodiscard]] VectorXd misfit(const VectorXd& x, Index interval, Stage stage) const;
    [[nodiscard]] SparseMatrix checked(SparseMatrix matrix) const;
    [[nodiscard]] VectorXd curvature_times(const Point& point, Stage stage, const VectorXd& direction) const;

    const OptimalitySystem& system_;
    const Dynamics& dynamics_;
    IntervalLayout layout_;
    VectorXd zero_;
};

}  // namespace paraopt
