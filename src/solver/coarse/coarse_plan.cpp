#include "solver/coarse/coarse_plan.hpp"

namespace paraopt {

std::string described(BlockForm form) {
    switch (form) {
        case BlockForm::rational:
            return "partial fractions, with a sparse factor of the size of K for each frequency, step and stage";
        case BlockForm::iterated:
            return "flexible GMRES, on a few real shifts of K that all frequencies share, or on complex factors where "
                   "those pay";
        case BlockForm::gradient:
            return "conjugate gradients, on factors of shifts of K";
        case BlockForm::sparse:
            return "a sparse factor of all stages for each frequency and step";
        case BlockForm::dense:
            return "a dense factor for each frequency";
        case BlockForm::black_box:
            break;
    }
    return "GMRES through the coarse propagator";
}

}  // namespace paraopt
