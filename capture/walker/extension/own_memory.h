// What /proc says of this process's memory.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/memory_map.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

uint64_t resident_bytes();

// For a process that may not open its own page map, as after it has changed its user: a descriptor
// through which its copy learns what is resident of the mapped files. Otherwise -1.
int open_smaps_for_copy();

class OwnMemory {
 public:
  OwnMemory() = default;
  OwnMemory(const OwnMemory&) = delete;
  OwnMemory& operator=(const OwnMemory&) = delete;
  ~OwnMemory();

  // Under a Guard. This is the process `pid`, or a copy of it.
  void read(int64_t pid, int original_smaps);
  // For the dump, if there was no page map to read.
  std::string_view caveat() const { return caveat_; }

  std::span<const Range> readable() const { return readable_.span(); }
  MemoryMap map() const { return {entries_.span(), touched_.span()}; }
  Range main_stack() const { return main_stack_; }

 private:
  void read_mapping(std::string_view line);
  void read_page_maps(int64_t pid);
  void read_without_page_map(int original_smaps);
  // `take` also gets the page's entry in the page map.
  void for_each_present_page(int pagemap, Range range, FunctionRef<void(Range, uint64_t)> take);

  int own_pagemap_ = -1;
  int original_pagemap_ = -1;
  PageVector<uint64_t> pages_;
  PageVector<MapEntry> entries_;
  PageVector<Range> touched_;
  PageVector<char> maps_;
  PageVector<Range> readable_;
  Range main_stack_;
  std::string_view caveat_;
};

}  // namespace gcdump::walker
