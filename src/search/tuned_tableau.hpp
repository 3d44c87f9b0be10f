#pragma once

#include <functional>

#include "paraopt/search/optimised_tableau.hpp"

namespace paraopt {

/// Smooth functions of a tableau, whose largest is to be least. Threads call it side by side.
using TableauPieces = std::function<std::vector<double>(const Tableau&)>;

/// The search of `optimise_tableau`, for pieces that are far dearer than the bound. It starts from the best tableaux
/// for a goal that is roughly like the true one.
class TableauTuner {
  public:
    TableauTuner(DesignGoal likeness, std::size_t stages);

    /// The `worst` of the result has only a value, which is the largest piece. A later call goes on from there.
    [[nodiscard]] OptimisedTableau tune(const TableauPieces& pieces);

  private:
    DesignGoal likeness_;
    std::size_t stages_;
    std::vector<std::vector<double>> starts_;
};

}  // namespace paraopt
