#pragma once

// How finely a model must be probed, and how finely it can be.

#include "solver/problem/model/model.hpp"

namespace paraopt {

/// Whether g, or a term of it, follows a small change of a state near y, but not one that only double precision can
/// hold. Its graph is then a staircase, whose stairs all have another slope than the whole.
[[nodiscard]] bool has_single_precision(const Model& model, double t, const Eigen::VectorXd& y);

/// For each component, a scale on which differences at these states have about this relative error. It is infinite
/// where the model's present scale will do.
///
/// A state with a large offset, such as a pressure in Pa, has a size that says nothing of how fast g varies. So this
/// compares differences by two steps, and shrinks both until they agree, or until rounding explains their gap. Where
/// they never do, as at a jump of g, the scale stays.
[[nodiscard]] Eigen::VectorXd widest_scales(const Model& model, const DifferencePattern& pattern,
                                            const TimedStates& states, double accuracy);

}  // namespace paraopt
