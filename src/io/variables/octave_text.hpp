#pragma once

// The text that Octave's `save` writes. Each variable has a header of comments, and then its numbers:
//
//     # name: K
//     # type: sparse matrix
//     # nnz: 1
//     # rows: 3
//     # columns: 3
//     1 1 10

#include "io/variables/variables.hpp"

namespace paraopt::io {

/// Whether the comments that open the source have a `name` and then a `type`.
[[nodiscard]] bool starts_as_octave_text(TextSource& source);

/// Those that can be read are scalars, ranges, and full, diagonal, permutation or sparse matrices.
[[nodiscard]] std::vector<Variable> octave_variables(TextSource& source);

}  // namespace paraopt::io
