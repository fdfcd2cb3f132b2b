// Turns this process's address space into the target's.
//
// The program is static, and linked below 2 MiB, where no linker puts another. It gives up all
// else that it has, its first stack included, so no address of the target can be taken, whether
// or not addresses are randomised.
#pragma once

#include <cstdint>
#include <span>

#include "capture/postmortem/sandbox/protocol.h"
#include "capture/walker/base/memory.h"

namespace gcdump::postmortem {

// Runs `next` with nothing mapped but the program. From here on libc has no heap, and no
// thread-local state but errno: no malloc, stdio or locale.
[[noreturn]] void vacate(void (*next)());

// The target's memory, once it is in place.
class AddressSpace {
 public:
  // Maps the `count` mappings that follow the plan in the file `orders`.
  AddressSpace(int orders, uint64_t count);

  std::span<const walker::Range> memory() const { return memory_; }
  std::span<const walker::Range> data() const { return data_; }
  std::span<const walker::Range> code() const { return code_; }

  bool is_readable(uintptr_t address, size_t size) const;

  // The value at `address`, or 0 where there is none.
  template <class Value = uintptr_t>
  Value at(uintptr_t address) const {
    Value value{};
    if (is_readable(address, sizeof value)) {
      __builtin_memcpy(&value, reinterpret_cast<const void*>(address), sizeof value);
    }
    return value;
  }

  // Lets the target's code find its thread-local storage, its stack guard and its lazy binder.
  void adopt_thread(uintptr_t thread_pointer) const;

 private:
  std::span<walker::Range> memory_;
  std::span<walker::Range> data_;
  std::span<walker::Range> code_;
};

}  // namespace gcdump::postmortem
