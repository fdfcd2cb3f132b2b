// Which pages of this process are resident, according to mincore(2). It needs no file and no
// privilege, and leaves errno alone.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// Gives `take` runs of resident pages in rising order, until it returns false. The result is false
// if it did, or if a part of the range is not mapped.
template <typename Take>
bool for_each_resident_run(Range range, Take take) {
  const size_t page_size = getpagesize();
  std::array<uint8_t, 2048> flags;
  const auto is_resident = [](uint8_t flag) { return (flag & 1) != 0; };
  for (Address block = range.begin; block < range.end; block += flags.size() * page_size) {
    const size_t pages = std::min(flags.size(), (range.end - block) / page_size);
    if (bare_call(SYS_mincore, block, pages * page_size, flags.data()) != 0) return false;
    const uint8_t* const first = flags.data();
    const uint8_t* const last = first + pages;
    for (const uint8_t* from = first; (from = std::find_if(from, last, is_resident)) != last;) {
      const uint8_t* const to = std::find_if_not(from, last, is_resident);
      if (!take(Range{block + (from - first) * page_size, block + (to - first) * page_size}))
        return false;
      from = to;
    }
  }
  return true;
}

}  // namespace gcdump::walker
