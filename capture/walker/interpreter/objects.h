// What every object and every type has: a refcount, a type, flags and a name.
#pragma once

#include <cstdint>
#include <string_view>

#include "capture/walker/interpreter/object_header.h"

namespace gcdump::walker {

// The word at an offset from the version table, or 0 if this version has no such field.
inline Address field(Address base, int offset) { return offset == kNone ? 0 : word(base + offset); }

inline Address type_of(Address object) { return word(object + kObjectType); }
inline int64_t length_of(Address object) { return peek<int64_t>(object + kObjectLength); }
inline uint64_t flags_of(Address type) { return word(type + kTypeFlags); }
inline bool is_a(Address object, uint64_t flag) { return flags_of(type_of(object)) & flag; }
inline size_t tuple_length(Address tuple) { return tuple == 0 ? 0 : length_of(tuple); }
inline Address tuple_item(const Layout& layout, Address tuple, size_t index) {
  return word(tuple + layout.tuple_items + index * kWord);
}

inline std::string_view c_name_of(Address type) { return c_string(word(type + kTypeName)); }

inline bool is_type(Address address) {
  return is_pointer(address) && is_pointer(type_of(address)) && is_a(address, kMetatypeFlag) &&
         is_a(type_of(address), kMetatypeFlag);
}

inline bool is_live_object(Address address) {
  return is_pointer(address) && refcount_of(address) > 0 && is_type(type_of(address));
}

// An object starts its allocation, or follows a PyGC_Head and perhaps two more words.
inline constexpr size_t kLongestPreheader = 32;

// The bytes before an object of a type with these flags: the collector's head, and managed
// pointers.
inline int32_t preheader_size(const Layout& layout, uint64_t flags) {
  const uint64_t managed = layout.minor <= 10   ? 0
                           : layout.minor == 11 ? kManagedDictFlag
                                                : kManagedDictFlag | kManagedWeakrefFlag;
  return (flags & kHaveGcFlag ? layout.gc_head_size : 0) + (flags & managed ? 2 * kWord : 0);
}

inline constexpr int kDigitBits = 30;

// How many digits of 30 bits an int has, with the sign of its value.
inline int64_t signed_digit_count(const Layout& layout, Address integer) {
  const int64_t tag = length_of(integer);
  if (layout.minor <= 11) return tag;
  return (tag >> 3) * (1 - (tag & 3));
}

// 0 for an int that is negative, or has more than two digits.
inline uint64_t small_natural(const Layout& layout, Address integer) {
  const int64_t digits = signed_digit_count(layout, integer);
  if (digits < 1 || digits > 2) return 0;
  const uint64_t high = digits == 2 ? peek<uint32_t>(integer + kIntDigits + sizeof(uint32_t)) : 0;
  return high << kDigitBits | peek<uint32_t>(integer + kIntDigits);
}

}  // namespace gcdump::walker
