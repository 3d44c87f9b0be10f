#pragma once

#include "analyses/points.hpp"
#include "paraopt/analysis/design.hpp"
#include "paraopt/io/output_file.hpp"

namespace paraopt::cli {

/// `paraopt-design --optimise`, and the file of `--save-tableau`. That appears only once the run has succeeded.
class Optimiser {
  public:
    /// Adds its input and its last step to the plan.
    Optimiser(const Request& request, Plan& plan);

    /// The tableau's row, without what the cost model adds.
    [[nodiscard]] std::pair<Propagator, Row> run(const Points& points, const Case& inputs,
                                                 const DesignGoal& goal) const;

  private:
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
