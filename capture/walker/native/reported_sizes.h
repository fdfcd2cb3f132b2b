// Asks objects for their size, where an extension has a __sizeof__ or an nbytes written in C.
//
// That may allocate, so it is only for a copy of the process, once all else has been read.
// Functions written in Python are first made impossible to call.
#pragma once

#include <optional>

#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

class ReportedSizes {
 public:
  ReportedSizes(const Runtime& runtime, Types& types) : runtime_(runtime), types_(types) {}

  // What the object reports beyond its own struct; 0 if it cannot be asked.
  uint64_t extra_of(Address object);
  // Its nbytes.
  std::optional<uint64_t> bytes_of_items(Address object);

 private:
  std::optional<uint64_t> ask(Address object, Address TypeInfo::*question);
  bool forbid_python_code();

  const Runtime& runtime_;
  Types& types_;
  bool prepared_ = false;
  bool stopped_ = false;
};

}  // namespace gcdump::walker
