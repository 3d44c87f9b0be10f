#pragma once

// What the parts of this folder are told to do. plan/ makes these choices.

#include "paraopt/solver/settings.hpp"
#include "solver/algebra/block.hpp"
#include "support/chosen.hpp"

namespace paraopt {

/// How the block of each frequency of P(α) is solved. The files are in blocks/.
enum class BlockForm {
    rational,   ///< rational_blocks.cpp
    woodbury,   ///< woodbury_blocks.cpp
    iterated,   ///< iterated_blocks.cpp
    sparse,     ///< explicit_blocks.cpp, from the equations of one step
    dense,      ///< explicit_blocks.cpp, from the propagator's action on the unit vectors
    black_box,  ///< black_box_blocks.cpp
};

[[nodiscard]] std::string described(BlockForm form);

struct BlockPlan {
    Chosen<BlockForm> form;
    /// Whose steps the blocks are made of. Empty for the dense and the black-box form, which take whole intervals.
    std::optional<Propagator> stepped = {};
    bool stands_in = false;     ///< whether that is cheaper than the coarse propagator
    Index most_own_groups = 0;  ///< on one rank, of the iterated form
};

/// How the closure is brought into the preconditioner. The files are in closure/.
struct ClosurePlan {
    std::optional<Propagator> fitted;  ///< whose ClosureGain is fitted by shifts of K; empty for the dense form
};

struct PreconditionerPlan {
    Chosen<Precond> algorithm;  ///< general or triangular
    Complex alpha;
    BlockPlan blocks;
    Chosen<std::optional<ClosurePlan>> closure = {};  ///< with no reason if the system has no closure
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
