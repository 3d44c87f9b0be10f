#pragma once

#include "paraopt/analysis/design.hpp"
#include "paraopt/propagator/coefficients.hpp"

namespace paraopt {

/// ρ* at some σ̂, in plain doubles, as the optimiser wants it. Each bound is the largest of a few smooth pieces, and
/// where there is no bound they lead back to where there is.
class SampledBound {
  public:
    /// Samples that are spread over the goal's spectrum.
    explicit SampledBound(const DesignGoal& goal);

    void add_sample(std::complex<double> sigma_hat);
    [[nodiscard]] std::vector<double> pieces(const Tableau& tableau) const;

  private:
    struct Sample {
        std::complex<double> sigma_hat;
        Coefficients<std::complex<double>> fine;
    };
    const DesignGoal& goal_;
    std::vector<Sample> samples_;
};

}  // namespace paraopt
