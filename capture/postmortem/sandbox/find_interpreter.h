// Finds CPython in a process's memory by the shape of its state, without symbols.
#pragma once

#include <cstdint>
#include <optional>

#include "capture/postmortem/sandbox/address_space.h"
#include "capture/walker/interpreter/layout.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::postmortem {

struct FoundInterpreter {
  walker::Version version;
  uintptr_t generation0 = 0;
  walker::Layout layout;

  uintptr_t state() const { return generation0 - layout.gc_generation0; }
};

// The main interpreter. If there is none that can be walked, this concludes with the reason.
FoundInterpreter find_interpreter(const AddressSpace& space);

// Unless a collection is running in some interpreter, a list is not whole, or a thread's frames
// cannot be read, this gives nothing. Otherwise it gives that interpreter's `collecting` flag.
std::optional<uintptr_t> find_unsettled(const AddressSpace& space, const FoundInterpreter& found);

}  // namespace gcdump::postmortem
