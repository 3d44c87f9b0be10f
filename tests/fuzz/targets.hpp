#pragma once

#include <string>

namespace paraopt::testing {

/// Feeds bytes to the reader that `target` names: table, numbers, matrix, sweep or propagator. The reader may refuse
/// them with an Error. Returns false if it accepts them and breaks a promise.
bool survives(const std::string& target, const std::string& bytes);

}  // namespace paraopt::testing
