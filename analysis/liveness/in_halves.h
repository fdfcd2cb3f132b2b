// A pass over the whole heap on two threads.
#pragma once

#include "loader/heap.h"
#include "support/background.h"

namespace gcdump {

// Calls `work` for ranges that cover the heap, two at a time. Tracked objects take more work than
// untracked ones, so each kind is halved.
template <class Work>
void in_halves(const Heap& heap, Work work) {
  for (const IndexRange range : {heap.tracked(), IndexRange{heap.tracked_count(), heap.count()}}) {
    const uint32_t middle = range.from + range.size() / 2;
    auto second = in_background([&] { work(IndexRange{middle, range.to}); });
    work(IndexRange{range.from, middle});
    second.get();
  }
}

}  // namespace gcdump
