// System calls that leave errno alone, for a process that shares a running thread's variables.
#pragma once

#include <sys/syscall.h>

#include <array>
#include <cstdint>
#include <ctime>
#include <type_traits>

namespace gcdump::walker {

template <typename Value>
long as_register(Value value) {
  if constexpr (std::is_pointer_v<Value>) {
    return reinterpret_cast<long>(value);
  } else {
    return static_cast<long>(value);
  }
}

// A failure gives minus its errno.
template <typename... Arguments>
long bare_call(long number, Arguments... arguments) {
  const std::array<long, 6> words{as_register(arguments)...};
#if defined(__x86_64__)
  asm volatile("mov %4, %%r10; mov %5, %%r8; mov %6, %%r9; syscall"
               : "+a"(number)
               : "D"(words[0]), "S"(words[1]), "d"(words[2]), "r"(words[3]), "r"(words[4]),
                 "r"(words[5])
               : "rcx", "r8", "r9", "r10", "r11", "memory");
  return number;
#elif defined(__aarch64__)
  long result = 0;
  asm volatile(
      "mov x8, %1; mov x0, %2; mov x1, %3; mov x2, %4; mov x3, %5; mov x4, %6; mov x5, %7; "
      "svc 0; mov %0, x0"
      : "=r"(result)
      : "r"(number), "r"(words[0]), "r"(words[1]), "r"(words[2]), "r"(words[3]), "r"(words[4]),
        "r"(words[5])
      : "x0", "x1", "x2", "x3", "x4", "x5", "x8", "memory");
  return result;
#else
#error "this processor's system calls are not known"
#endif
}

inline int64_t microseconds_of(clockid_t clock) {
  timespec now{};
  bare_call(SYS_clock_gettime, clock, &now);
  return now.tv_sec * 1'000'000 + now.tv_nsec / 1000;
}

inline int64_t monotonic_milliseconds() { return microseconds_of(CLOCK_MONOTONIC) / 1000; }

constexpr timespec as_timespec(int64_t milliseconds) {
  return {milliseconds / 1000, milliseconds % 1000 * 1'000'000};
}

}  // namespace gcdump::walker
