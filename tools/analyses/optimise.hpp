#pragma once

#include "analyses/points.hpp"
#include "paraopt/analysis/design.hpp"
#include "paraopt/io/output_file.hpp"
#include "paraopt/search/optimised_tableau.hpp"

namespace paraopt::cli {

/// `paraopt-design --optimise`, and the file of `--save-tableau`. That appears only once the run has succeeded.
class Optimiser {
  public:
    /// Adds its input and its last step to the plan.
    Optimiser(const Request& request, Plan& plan);

    /// The tableau's row, without what the cost model adds.
    [[nodiscard]] std::pair<Propagator, Row> run(const Points& points, const Case& inputs,
                                                 const DesignGoal& goal) const;
    /// The same for a coupled system, by its long-horizon factor.
    [[nodiscard]] std::pair<Propagator, Row> run_coupled(const Points& points, const Case& inputs) const;

  private:
    void take_turn() const;
    /// Saves the tableau, and adds it to a row that has its `rho_star`.
    [[nodiscard]] std::pair<Propagator, Row> finish(const Case& inputs, const OptimisedTableau& found, Row row) const;

    struct Saved {
        std::string path;
        io::OutputFile file;
        bool is_written = false;

        explicit Saved(const std::string& to) : path(to), file(to, io::compression_for_path(to)) {}
    };
    std::shared_ptr<Saved> saved_;
    int threads_;
};

}  // namespace paraopt::cli
