#pragma once

#include <array>

#include "solver/propagation/interval_solver.hpp"
#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {

/// All steps of an interval as one sparse system, in the numbering of the SpatialOperator.
///
/// Each step of the state and of the adjoint has the unknowns w of its StepForm, and then its new x unless that is w.
/// With a B or a C, the sources of all steps follow as unknowns too, so that no dense B·Bᵀ is formed.
/// The equations are numbered as the unknowns are.
class IntervalEquations {
  public:
    /// With `lists_controls`, the controls are unknowns even if there is no B.
    IntervalEquations(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid,
                      bool lists_controls = false);

    [[nodiscard]] const StepGrid& grid() const { return grid_; }
    [[nodiscard]] const StepForm& step_form(Part part) const { return forms_.at(part == Part::state ? 0 : 1); }
    [[nodiscard]] Index unknowns() const { return sources_at(Part::adjoint, grid_.steps); }
    /// Where w of a step starts.
    [[nodiscard]] Index slopes_at(Part part, Index step) const {
        return ((part == Part::state ? 0 : grid_.steps) + step) * stride_;
    }
    /// Where y or λ̂ at a node starts. The inputs follow the unknowns.
    [[nodiscard]] Index node_at(Part part, Index node) const;

    [[nodiscard]] ExplicitForm assemble() const;

    /// The unknowns that one step's source takes up, and where they start.
    [[nodiscard]] Index source_width(Part part) const {
        const bool is_listed = !system_.signal_map(part).is_full() || (part == Part::state && lists_controls_);
        return is_listed ? step_form(part).feed.cols() : 0;
    }
    [[nodiscard]] Index sources_at(Part part, Index step) const {
        return grid_.steps * (2 * stride_ + (part == Part::state ? 0 : source_width(Part::state))) +
               step * source_width(part);
    }

  private:
    const OptimalitySystem& system_;
    bool lists_controls_;
    StepGrid grid_;
    std::array<StepForm, 2> forms_;
    Index stride_;  ///< the unknowns of one step
};

/// The explicit form of a stepping propagator, with its inputs and outputs in the problem's own numbering.
[[nodiscard]] ExplicitForm sparse_explicit_form(const OptimalitySystem& system, const Scheme& scheme,
                                                const StepGrid& grid);

}  // namespace paraopt
