// Names what functions, code, frames and generators hold, and says where they stand in the source.
#pragma once

#include <cstdint>

#include "capture/walker/describe/subject.h"
#include "capture/walker/interpreter/frames.h"

namespace gcdump::walker {

// Numbers in the string table, and a line.
struct Place {
  uint32_t label = 0;
  uint32_t file = 0;
  uint32_t line = 0;
};

// The frame of a frame object or a generator; 0 if a generator has finished.
Address frame_of(const Subject& subject);

Place place_of_frame(const Layout& layout, Names& names, const Frame& frame);
Place place_of_code(const Layout& layout, Names& names, Address code);

// From a tuple of cells to the code that names them.
using ClosureCode = HashMap<Address>;

void claim_function(const Subject& function, ClosureCode& closures);
void claim_builtin(const Subject& builtin);
void claim_closure(const Subject& tuple, const ClosureCode& closures);
void claim_code(const Subject& code);
void claim_frame(const Subject& frame);
void claim_generator(const Subject& generator);

}  // namespace gcdump::walker
