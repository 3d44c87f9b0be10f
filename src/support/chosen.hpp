#pragma once

#include <string>

namespace paraopt {

/// A choice, with the reason that `--explain` gives for it.
template <class Value>
struct Chosen {
    Value value;
    std::string reason;
};

}  // namespace paraopt
