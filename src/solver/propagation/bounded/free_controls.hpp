#pragma once

#include <array>
#include "solver/algebra/dense.hpp"
#include "solver/algebra/pivoted_lu.hpp"
#include "solver/propagation/bounded/pack_box.hpp"
#include "solver/propagation/stepping/signal_loop.hpp"

namespace paraopt {

/// The dense factor of one interval, for the controls that were free and the strength when it was made.
struct FreeFactor {
    std::vector<Index> free;
    double strength = 0;
    std::optional<DenseLu> lu;
};

/// The sparse factor of all steps of one interval, for these multiples of its equations.
struct HeldFactor {
    Eigen::VectorXd shares;
    std::optional<PivotedLu<double>> lu;
};

/// What the solves of one pack of intervals share.
struct BoundedPack {
    PackBox box;
    ActiveSet active = {};  ///< at the last solution; empty before the first
    ActiveSet held = {};    ///< for the linear terms
    bool was_free = false;  ///< the last solution came from the method without bounds
    std::array<FreeFactor, Lanes::count> factors = {};
    std::array<HeldFactor, Lanes::count> held_factors = {};
};

/// One linear system of an active-set method on a SignalLoop. With D for the projection on the free controls, it is
///
///     (I + θ·D·T)·Δw = r,      Δv = −θ·T·Δw
struct FreeTask {
    BoundedPack& pack;
    const ActiveSet& active;
    double strength;  ///< θ
    Lanes goal = {};  ///< the squared residual that an iterative method may leave
};

/// Solves those systems: with T as a dense matrix, or by conjugate gradients over sweeps.
class FreeControls {
  public:
    /// The loop must outlive this.
    FreeControls(const SignalLoop& loop, BoundedMethod method)
        : loop_(loop),
          matrix_(method == BoundedMethod::dense ? Eigen::MatrixXd(loop.matrix().transpose()) : Eigen::MatrixXd()) {}

    /// `change.controls` holds r, and becomes Δw. Returns whether the method converged.
    [[nodiscard]] bool solve(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const;

  private:
    /// image = −θ·T·x.
    void respond(double strength, Pack& x, Pack& image, PackWorkspace& work) const;

    // These add the free part of Δw, for the right-hand side in `work.residual`.

    void add_by_factors(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const;
    [[nodiscard]] bool add_by_gradients(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const;

    const SignalLoop& loop_;
    Eigen::MatrixXd matrix_;  ///< Tᵀ, which multiplies `lanes_as_rows` from the right; empty unless it is dense
};

}  // namespace paraopt
