// An object's count, and what the collector knows of it, in either kind of build.
#pragma once

#include <cstdint>

#include "capture/walker/base/memory.h"
#include "capture/walker/interpreter/layout.h"

namespace gcdump::walker {

inline constexpr Address kGcLinkFlags = 3;  // the low bits of both links of a PyGC_Head

// The header of a free-threaded build. The thread that made the object counts in one field, and all
// others in a second. The collector's flags are here too, since there is no PyGC_Head.
class SplitHeader {
 public:
  static bool is_in_use() { return target_header_growth() != 0; }

  explicit SplitHeader(Address object) : object_(object) {}

  bool has(int gc_bit) const { return (peek<uint8_t>(object_ + kObjectGcBits) & gc_bit) != 0; }

  // Without what is pending (see discover/pending_counts.h), so it may even be negative.
  int64_t count() const {
    const int64_t local = peek<uint32_t>(object_ + kObjectLocalCount);
    if (local == UINT32_MAX) return local;  // it is immortal
    const int64_t count =
        local + (peek<int64_t>(object_ + kObjectSharedCount) >> kSharedCountShift);
    if (!has(kDeferredBit)) return count;
    // Only a collection frees such an object. 3.13 adds one to ensure that, and 3.14 far more.
    constexpr int64_t kAdded = INT64_MAX / 8;
    return count - (count > kAdded / 2 ? kAdded : 1);
  }

 private:
  Address object_;
};

// It is 0 only for an object that is dead. Census::refcount() has the figure that a collection
// uses.
inline int64_t refcount_of(Address object) {
  if (!SplitHeader::is_in_use()) return peek<int64_t>(object);
  const SplitHeader header(object);
  return std::max<int64_t>(header.count(), header.has(kDeferredBit) ? 1 : 0);
}

// The word that holds the count, or the part of it that a new object starts with.
inline Address count_word_of(Address object) {
  return object + (SplitHeader::is_in_use() ? kObjectLocalCount & -kWord : 0);
}

// These are for an object whose type takes part in collection.

inline bool is_tracked(Address object) {
  return SplitHeader::is_in_use() ? SplitHeader(object).has(kTrackedBit)
                                  : word(object - kGcHeadSize) != 0;
}

inline bool is_finalized(Address object) {
  return SplitHeader::is_in_use() ? SplitHeader(object).has(kFinalizedBit)
                                  : (word(object - kGcHeadSize + kGcPrev) & 1) != 0;
}

// Stricter than !is_tracked(), for memory that may not hold an object at all.
inline bool looks_untracked(Address object) {
  return !is_tracked(object) &&
         (SplitHeader::is_in_use() || word(object - kGcHeadSize + kGcPrev) <= 1);
}

}  // namespace gcdump::walker
