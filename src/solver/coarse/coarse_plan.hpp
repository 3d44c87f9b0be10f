#pragma once

// What the parts of this folder are told to do. plan/ makes these choices.

#include "paraopt/solver/settings.hpp"
#include "solver/algebra/block.hpp"
#include "support/chosen.hpp"

namespace paraopt {

/// How the block of each frequency of P(α) is solved. The files are in blocks/.
enum class BlockForm {
    iterated,   ///< iterated_blocks.cpp, the general form
    rational,   ///< rational_blocks.cpp
    gradient,   ///< gradient_blocks.cpp
    sparse,     ///< explicit_blocks.cpp, from the equations of one step
    dense,      ///< explicit_blocks.cpp, from the propagator's action on the unit vectors
    black_box,  ///< black_box_blocks.cpp
};

[[nodiscard]] std::string described(BlockForm form);

/// How the closure is brought into the preconditioner. The files are in closure/.
struct ClosurePlan {
    std::optional<Propagator> fitted;  ///< whose ClosureGain is fitted by shifts of K; empty for the dense form
};

struct PreconditionerPlan {
    Chosen<Precond> algorithm;  ///< general or triangular
    Complex alpha;
    Chosen<BlockForm> blocks;
    std::optional<Propagator> coarse;                 ///< empty for a black box
    Chosen<std::optional<ClosurePlan>> closure = {};  ///< with no reason if the system has no closure
    /// Whether iterated blocks are solved only roughly. P(α)⁻¹ then changes from one use to the next, so GMRES must be
    /// flexible.
    bool is_rough = false;
    double room = 0;  ///< the share of the frequencies at which an iteration on the blocks may have complex factors
};

struct GmresPlan {
    GmresSettings limits;
    Index restart = 0;                ///< the steps of one cycle on whole vectors
    Chosen<Index> low_rank_capacity;  ///< the vectors of SourceGmres, or 0 if it is not used
};

struct SubspacePlan {
    bool is_symmetric;  ///< each input and its image give a second pair
    bool may_drop;      ///< a poor vector of the basis may give way to a better one
    Index capacity;     ///< the most vectors
};

}  // namespace paraopt
