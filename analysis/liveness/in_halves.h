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
    // No word of an ObjectSet has bits of both halves.
    const uint32_t middle =
        std::max<uint32_t>(range.from, (range.from + range.size() / 2) / 64 * 64);
    auto second = in_background([&] { work(IndexRange{middle, range.to}); });
    work(IndexRange{range.from, middle});
    second.get();
  }
}

}  // namespace gcdump
