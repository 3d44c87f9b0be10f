#pragma once

#include <stdexcept>

namespace paraopt {

/// Bad input, a failed write, or a value that cannot be computed. The message is one line that names the cause.
class Error : public std::runtime_error {
  public:
    using std::runtime_error::runtime_error;
};

/// A matrix that had to be inverted is singular, as a time step is at its pole.
class Singular : public Error {
  public:
    using Error::Error;
};

}  // namespace paraopt
