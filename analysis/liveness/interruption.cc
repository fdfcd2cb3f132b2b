#include "analysis/liveness/interruption.h"

#include <unordered_set>

namespace gcdump {
namespace {

// A list that is broken at one object is read from both of its ends.
bool is_about_one_object(const Caveat& caveat) {
  const std::string& text = caveat.text;
  return (text.starts_with("the references of 1 × ") && text.find("×") == text.rfind("×")) ||
         text.starts_with("the list of generation ");
}

}  // namespace

void excuse_interruption(HeapFacts& heap) {
  if (heap.warnings.size() == 1) heap.warnings.clear();  // of its refcount
  bool mid_change = false;
  for (Caveat& caveat : heap.caveats) {
    if (!caveat.partial || !is_about_one_object(caveat)) continue;
    caveat.partial = false;
    mid_change = true;
  }
  if (mid_change) heap.caveats.push_back({"a thread was caught in the middle of a change"});
}

uint64_t most_running_threads(const Heap& heap) {
  if (!heap.header().free_threaded) return heap.interpreters().size() + 1;
  std::unordered_set<uint64_t> threads;
  for (const Root& root : heap.roots()) {
    if (root.record.thread != 0) threads.insert(root.record.thread);
  }
  return std::max<uint64_t>(threads.size(), 1);
}

}  // namespace gcdump
