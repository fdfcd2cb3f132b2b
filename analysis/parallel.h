#pragma once

#include <future>

#include "loader/heap.h"

namespace gcdump {

// Starts `work` on another thread. Where none can be had, get() runs it.
template <class Work>
auto in_background(Work work) {
  return std::async(std::launch::async | std::launch::deferred, std::move(work));
}

// Calls `work` for each half of the range, at the same time.
template <class Work>
void in_halves(IndexRange range, Work work) {
  const uint32_t middle = range.from + range.size() / 2;
  auto second = in_background([&] { work(IndexRange{middle, range.to}); });
  work(IndexRange{range.from, middle});
  second.get();
}

}  // namespace gcdump
