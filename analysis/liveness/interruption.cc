#include "analysis/liveness/interruption.h"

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

}  // namespace gcdump
