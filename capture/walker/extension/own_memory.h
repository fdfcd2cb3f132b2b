// What /proc says of this process's memory.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/memory_map.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

uint64_t resident_bytes();

class OwnMemory {
 public:
  OwnMemory() = default;
  OwnMemory(const OwnMemory&) = delete;
  OwnMemory& operator=(const OwnMemory&) = delete;
  ~OwnMemory();

  // Under a Guard. This is the process `pid`, or a copy of it.
  void read(int64_t pid);

  std::span<const Range> readable() const { return readable_.span(); }
  MemoryMap map() const { return {entries_.span(), touched_.span()}; }
  Range main_stack() const { return main_stack_; }

 private:
  void read_mapping(std::string_view line);
  void for_each_present_page(int pagemap, Range range, FunctionRef<void(Range)> take);

  int own_pagemap_ = -1;
  int original_pagemap_ = -1;
  PageVector<uint64_t> pages_;
  PageVector<MapEntry> entries_;
  PageVector<Range> touched_;
  PageVector<char> maps_;
  PageVector<Range> readable_;
  Range main_stack_;
};

}  // namespace gcdump::walker
