#pragma once

#include "solver/propagation/step_form.hpp"

namespace paraopt {

/// The implicit-Euler equations of one interval. Step j has the unknowns y_{j+1} and λ̂_j, in that order:
///
///     y_{j+1} − y_j − τ·(θ·g(y_{j+1}) + f) + c·B·BᵀΛ = 0
///     λ̂_j − λ̂_{j+1} − τ·θ·g′(Y)ᵀλ̂_j − c_Q·Cᵀ(C·Y − y_d) = 0
///
/// where c = γ̂/J and c_Q = γ̂_Q/J, and (Y, Λ) is (y_j, λ̂_{j+1}) for `ie` and (y_{j+1}, λ̂_j) for `ie-fdto`. The strength
/// θ is 1, except in a continuation. A vector of variables ends with the two inputs.
class EulerEquations {
  public:
    using VectorXd = Eigen::VectorXd;

    /// Up to so many components, a whole interval is cheaper to factorise than to sweep.
    static constexpr Index few_components = 12;

    /// The equations at one vector of variables.
    struct Point {
        VectorXd x;
        double strength;
        VectorXd residual = {};
        std::vector<SparseMatrix> slopes = {};      ///< g′ at each node that needs it
        std::vector<SparseMatrix> curvatures = {};  ///< of each step, from `add_curvatures`
    };

    EulerEquations(const OptimalitySystem& system, const Propagator& propagator);

    [[nodiscard]] const OptimalitySystem& system() const { return system_; }
    [[nodiscard]] Index size() const { return system_.size; }
    [[nodiscard]] Index steps() const { return grid_.steps; }
    [[nodiscard]] double step_length() const { return grid_.length; }
    [[nodiscard]] Index unknowns() const { return 2 * steps() * size(); }
    [[nodiscard]] Index y_at(Index node) const { return node == 0 ? unknowns() : 2 * (node - 1) * size(); }
    [[nodiscard]] Index lambda_at(Index node) const { return (2 * node + 1) * size(); }
    [[nodiscard]] double time_at(Index interval, Index node) const {
        return static_cast<double>(interval * steps() + node) * grid_.length;
    }

    [[nodiscard]] Point evaluate(VectorXd x, double strength, Index interval) const;
    /// Σ c·‖BᵀΛ‖² + c_Q·‖C·Y − y_d‖² over the steps.
    [[nodiscard]] double running_cost(const VectorXd& x, Index interval) const;

    /// The derivatives of g′(Y)ᵀλ̂ by Y as matrices, if the problem gives them or has few components. Otherwise each
    /// product with one is a difference, which costs one Jacobian.
    void add_curvatures(Point& point) const;
    /// The Jacobian times a vector of variables. It may end before the inputs, which are then 0.
    [[nodiscard]] VectorXd multiply(const Point& point, const VectorXd& v) const;
    /// The Jacobian by the unknowns. It lacks the curvature where the point does.
    [[nodiscard]] SparseMatrix matrix(const Point& point) const;

    /// Solves with (I − τ·θ·g′) or its transpose at a node, in place.
    using StepSolve = std::function<void(Index node, Operand operand, Eigen::Ref<VectorXd> x)>;
    /// One sweep back for λ̂, and one forward for y. That inverts the Jacobian, but for the way that y drives λ̂.
    [[nodiscard]] VectorXd sweep(VectorXd right, const StepSolve& solve) const;

  private:
    [[nodiscard]] auto part(const VectorXd& x, Index first) const { return x.segment(first, size()); }
    [[nodiscard]] VectorXd misfit(const VectorXd& x, Index interval, Index step) const;
    [[nodiscard]] SparseMatrix checked(SparseMatrix matrix) const;
    [[nodiscard]] VectorXd curvature_times(const Point& point, Index step, const VectorXd& direction) const;

    const OptimalitySystem& system_;
    const Dynamics& dynamics_;
    StepGrid grid_;
    Index lag_;  ///< the node of Y, counted from the start of its step
};

}  // namespace paraopt
