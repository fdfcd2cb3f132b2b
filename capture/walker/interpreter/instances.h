// Where an instance keeps its attributes from 3.11: in a bare array, until something asks for its
// dict.
#pragma once

#include <utility>
#include "capture/walker/interpreter/dicts.h"

namespace gcdump::walker {

// For an object whose type has kManagedDictFlag.
struct ManagedAttributes {
  ManagedAttributes(const Layout& layout, Address object, uint64_t flags, int64_t basic_size)
      : dict(word(object - layout.gc_head_size - kWord)) {
    if (layout.minor == 11) {
      values = word(object - 4 * kWord);
    } else if (layout.minor == 12) {
      if (dict & 1) values = std::exchange(dict, 0) + 1;
    } else if (flags & kInlineValuesFlag && peek<bool>(object + basic_size + kValuesValid)) {
      values = object + basic_size;
    }
  }

  Address dict;
  Address values = 0;
};

}  // namespace gcdump::walker
