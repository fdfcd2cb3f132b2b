// Asks objects for their size, where an extension has a __sizeof__ that is written in C.
//
// That may allocate, so it is only for a copy of the process, once all else has been read.
// Functions written in Python are first made impossible to call.
#pragma once

#include "capture/walker/interpreter/interpreter.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

class ReportedSizes {
 public:
  ReportedSizes(const Interpreter& interpreter, Types& types)
      : interpreter_(interpreter), types_(types) {}

  // What the object reports beyond its own struct; 0 if it cannot be asked.
  uint64_t extra_of(Address object);

 private:
  bool forbid_python_code();

  const Interpreter& interpreter_;
  Types& types_;
  bool prepared_ = false;
  bool stopped_ = false;
};

}  // namespace gcdump::walker
