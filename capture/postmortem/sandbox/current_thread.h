// Gives the target's code a current thread state.
#pragma once

#include "capture/postmortem/sandbox/address_space.h"
#include "capture/postmortem/sandbox/find_interpreter.h"

namespace gcdump::postmortem {

// A tp_traverse may ask for the current thread state, as that of sys.flags does in 3.10 and 3.12.
// In an idle process there is none, so this makes one of the interpreter's threads current.
void make_a_thread_current(const AddressSpace& space, const FoundInterpreter& interpreter);

}  // namespace gcdump::postmortem
