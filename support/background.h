// Work on a second thread.
#pragma once

#include <future>

namespace gcdump {

// Starts `work` on another thread. Where none can be had, get() runs it.
template <class Work>
auto in_background(Work work) {
  return std::async(std::launch::async | std::launch::deferred, std::move(work));
}

}  // namespace gcdump
