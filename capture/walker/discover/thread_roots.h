// Roots in threads: their own state, their running frames and those frames' variables.
#pragma once

#include "capture/walker/interpreter/interpreter.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

void add_thread_roots(const Interpreter& interpreter, Census& census, Names& names, Notes& notes);

}  // namespace gcdump::walker
