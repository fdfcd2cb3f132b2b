// A release of CPython.
#pragma once

namespace gcdump::walker {

struct Version {
  int major = 3;
  int minor = 0;
  int micro = -1;  // negative if it is not known
};

}  // namespace gcdump::walker
