// Finds CPython in a process's memory by the shape of its state, without symbols.
#pragma once

#include <cstdint>

#include "capture/postmortem/sandbox/address_space.h"
#include "capture/walker/interpreter/layout.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::postmortem {

struct FoundInterpreter {
  walker::Version version;
  uintptr_t generation0 = 0;
  walker::Layout layout;
  int others = 0;  // sub-interpreters

  uintptr_t state() const { return generation0 - layout.gc_generation0; }
  uintptr_t collecting_flag() const { return state() + layout.gc_collecting; }
};

// The main interpreter. If there is none that can be walked, this concludes with the reason.
FoundInterpreter find_interpreter(const AddressSpace& space);

// Whether no collection is running, every list is whole, and every thread's frames can be read.
bool is_settled(const AddressSpace& space, const FoundInterpreter& interpreter);

}  // namespace gcdump::postmortem
