#pragma once

#include "solver/plan/plan.hpp"

namespace paraopt {

/// Predicts the time of a run from its plan. It counts the entries of factors that are read, and the operations that
/// make them. The constants are seconds on one core of the machine of the benchmarks, but only ratios decide a choice.
class RunModel {
  public:
    struct Prediction {
        double iterations;
        double seconds;
    };

    /// `workers` are the threads of all ranks.
    RunModel(const OptimalitySystem& system, const SolverSettings& settings, double workers);

    /// `rates` are those of ModeSample.
    [[nodiscard]] Prediction predict(const SolvePlan& plan, const Propagator& coarse,
                                     const std::vector<double>& rates) const;

    /// The part of that time which no iteration count can lower, and which is known without a plan.
    [[nodiscard]] double least_seconds(const Propagator& coarse) const;

    /// The seconds on one core of the work that a WorkCount leaves out: dense propagators, and blocks of P(α) that have
    /// factors of their own kind.
    struct DenseWork {
        double set_up = 0;
        double run = 0;
    };
    [[nodiscard]] DenseWork dense_work(const SolvePlan& plan, const Propagator& coarse, double fine_sweeps,
                                       double coarse_sweeps, double preconditionings) const;

    /// The fine propagator, or an accurate one in place of a black box.
    [[nodiscard]] const Propagator& fine() const { return fine_; }

  private:
    struct BlockSeconds {
        double set_up;
        double solve;
    };

    [[nodiscard]] double iterations(const SolvePlan& plan, const std::vector<double>& rates) const;

    /// So many pieces of work of one second each, shared among the workers.
    [[nodiscard]] double shared(double pieces) const { return std::ceil(pieces / workers_); }

    /// The entries that a solve with the matrix of one step reads, if an iteration needs so many digits.
    [[nodiscard]] double solve_entries(const Propagator& propagator, double digits) const;

    /// One pack of eight intervals.
    [[nodiscard]] double propagation(IntervalMethod method, const Propagator& propagator) const;

    [[nodiscard]] double set_up_of(IntervalMethod method, const Propagator& propagator) const;

    /// One group of four frequencies.
    [[nodiscard]] BlockSeconds blocks(const SolvePlan& plan, const Propagator& coarse) const;

    const OptimalitySystem& system_;
    const SolverSettings& settings_;
    Propagator fine_;
    double workers_;
    double size_;
    double entries_of_k_ = 0;
    double products_ = 0;    ///< the entries of K, B and C
    double operations_ = 0;  ///< that make it
};

}  // namespace paraopt
