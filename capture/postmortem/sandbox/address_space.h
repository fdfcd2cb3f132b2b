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
#include "capture/walker/base/memory_map.h"
#include "capture/walker/base/stacks.h"

namespace gcdump::postmortem {

// Runs `next` with nothing mapped but the program. From here on libc has no heap, and no
// thread-local state but errno: no malloc, stdio or locale.
[[noreturn]] void vacate(void (*next)());

// The target's memory, once it is in place.
class AddressSpace {
 public:
  // Maps what follows the plan in the file `orders`, and the room for the walk's tables.
  AddressSpace(int orders, const Plan& plan);

  std::span<const walker::Range> memory() const { return memory_; }
  std::span<const walker::Range> data() const { return data_; }
  std::span<const walker::Range> code() const { return code_; }
  // The parts of memory() that were never written.
  std::span<const walker::Range> blank() const { return blank_; }

  std::span<const walker::ThreadRegisters> threads() const { return threads_; }
  const walker::MemoryMap& map() const { return map_; }
  // That of the first thread, which is the likeliest to have run Python code; or 0.
  uintptr_t thread_pointer() const { return threads_.empty() ? 0 : threads_[0].thread_pointer; }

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
  void adopt_thread() const;

 private:
  std::span<walker::Range> memory_;
  std::span<walker::Range> data_;
  std::span<walker::Range> code_;
  std::span<walker::Range> blank_;
  walker::MemoryMap map_;
  std::span<walker::ThreadRegisters> threads_;
};

}  // namespace gcdump::postmortem
