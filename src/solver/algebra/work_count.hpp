#pragma once

#include <map>

namespace paraopt {

/// The work of a run, in units whose number does not depend on the size of the system. A solve is for one pack of
/// intervals, or for one group of frequencies. Only a run on one thread can be counted.
struct WorkCount {
    struct Factors {
        double made = 0;
        double solves = 0;
    };
    struct Iterated {
        double solves = 0;
        double digits = 0;  ///< that they were asked for, summed
    };

    // Factors of a·M + b·K.
    Factors real;
    Factors complex;
    Factors frequencies;                  ///< four complex shifts at once
    std::map<double, Iterated> iterated;  ///< the solves without a factor, by b/a
    double block_products = 0;            ///< with one stage of one half of a block of P(α)
    double preconditionings = 0;          ///< the uses of P(α)
};

}  // namespace paraopt
