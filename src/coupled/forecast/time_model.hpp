#pragma once

#include "coupled/forecast/counted_run.hpp"
#include "coupled/forecast/unit_costs.hpp"
#include "paraopt/coupled/forecast.hpp"

namespace paraopt {

/// The run that is priced, and the one that stood for it.
struct PricedRun {
    const OptimalitySystem& system;
    const SolverSettings& settings;
    const SolvePlan& plan;
    const CountedRun& counted;
    bool is_whole;  ///< whether that was the problem itself

    /// The vectors that its projected guess would take, or 0 if it has none.
    [[nodiscard]] double projected_vectors() const;
    /// The most GMRES iterations of one coarse solve, and the most steps of one cycle of the outer Krylov method.
    [[nodiscard]] double longest_gmres() const;
    [[nodiscard]] double longest_cycle() const;
};

/// How the cores share a run.
struct Cores {
    int ranks = 1;
    int threads = 1;  ///< of each rank

    /// The share of the work on packs, or on groups of frequencies, that falls to the busiest core.
    [[nodiscard]] double share_of_packs(Index intervals) const;
    /// The share of the intervals that the busiest rank holds.
    [[nodiscard]] double share_of_intervals(Index intervals) const;
};

/// The seconds of a run, sorted by how they fall as cores are added. docs/explanation/forecast.md has the formula.
class TimeModel {
  public:
    /// `planning` is the time that it took to check and order the system.
    TimeModel(const PricedRun& run, UnitCosts& units, double planning);

    /// It leaves out the memory.
    [[nodiscard]] RunCost on(Cores cores) const;

    /// The seconds of so many sweeps over the horizon, for one vector on one core.
    [[nodiscard]] double sequential_seconds(double sweeps) const {
        return sequential_set_up_ + sweeps * sequential_sweep_;
    }

  private:
    [[nodiscard]] double network_seconds(int ranks) const;
    void price_solves(UnitCosts& units);
    void price_vector_work(const UnitCosts& units);
    void price_dense_work();
    void price_projection(UnitCosts& units);

    PricedRun run_;
    double serial_ = 0;    ///< on one core of every rank
    double repeated_ = 0;  ///< on every rank, but shared by its threads
    double packed_ = 0;    ///< shared by packs of eight intervals
    double spread_ = 0;    ///< shared evenly
    double sequential_set_up_ = 0;
    double sequential_sweep_ = 0;
};

}  // namespace paraopt
