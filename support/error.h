// The two ways in which a command fails.
#pragma once

#include <stdexcept>

namespace gcdump {

// Bad input, a failed capture or a failed write. The message names the file, the place and the
// cause, in that order, and says what to try where that is known.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A command line or a setting that makes no sense.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace gcdump
