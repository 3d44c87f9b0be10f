#pragma once

// The text that Octave's `save` writes. Each variable has a header of comments, and then its numbers:
//
//     # name: K
//     # type: sparse matrix
//     # nnz: 1
//     # rows: 3
//     # columns: 3
//     1 1 10

#include "io/stored_matrix.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// Whether the comments that open the source have a `name` and then a `type`.
[[nodiscard]] bool starts_as_octave_text(TextSource& source);

/// The file's one variable: a scalar, a range, or a full, diagonal or sparse matrix. Throws if it has several.
[[nodiscard]] StoredMatrix read_octave_text(TextSource& source);

}  // namespace paraopt::io
