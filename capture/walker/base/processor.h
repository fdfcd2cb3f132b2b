// What differs between the processors that the walker serves: x86-64 and arm64.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gcdump::walker {

#if defined(__x86_64__)
inline constexpr bool kIsArm = false;
#elif defined(__aarch64__)
inline constexpr bool kIsArm = true;
#else
#error "the walker does not know this processor"
#endif

inline constexpr int kAddressBits = kIsArm ? 48 : 47;
inline constexpr size_t kLargestPage = kIsArm ? 65536 : 4096;
// The C library's record of a thread starts at the thread pointer, or on arm64 ends there.
inline constexpr size_t kThreadRecordSize = 2560;
inline constexpr size_t kRecordBelowPointer = kIsArm ? kThreadRecordSize : 0;

inline void prefetch(uintptr_t address) {
  __builtin_prefetch(reinterpret_cast<const void*>(address));
  // Without a side effect, GCC drops the calls of a function that only prefetches.
  asm volatile("");
}

}  // namespace gcdump::walker
