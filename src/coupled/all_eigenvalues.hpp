#pragma once

#include "coupled/dominant_eigenvalue.hpp"

namespace paraopt {

/// The largest modulus of the map's eigenvalues, from all of them. It writes R out as a dense matrix, so its work grows
/// with the cube of a vector's length. The error is how far the modulus moves when R is changed by its own rounding.
[[nodiscard]] SystemRate modulus_of_whole_matrix(OuterMap& map, const DominantSearch& search);

/// The eigenvalues themselves, in the same way. It leaves the rate alone.
[[nodiscard]] SystemSpectrum spectrum_of_whole_matrix(OuterMap& map, Index rows, Index columns);

}  // namespace paraopt
