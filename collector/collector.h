// CPython's collection, run on a loaded heap. docs/collector.md follows one graph through it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "loader/heap.h"

namespace gcdump {

// An offline collector cannot run finalizers, so it cannot know what they would revive.
enum class Verdict : uint8_t { kAlive, kCollectable, kResurrectable, kUncollectable };

std::string_view name_of(Verdict verdict);

struct CollectOptions {
  int generation = 2;                   // as in gc.collect(generation)
  bool unfreeze = false;                // as after gc.unfreeze()
  std::span<const ObjectIndex> pinned;  // alive, whatever their counts say
};

struct Collection {
  BigVector<ObjectIndex> garbage;     // in the order of gc.garbage under DEBUG_SAVEALL
  BigVector<ObjectIndex> finalizers;  // whose tp_finalize this collection runs, in order
  BigVector<Weakref> callbacks;       // the weak references whose callbacks it runs, in order
  BigVector<Verdict> verdicts;        // of each tracked object
  std::vector<std::string> caveats;   // where the result may differ from the interpreter's

  Verdict verdict(ObjectIndex object) const {
    return object < verdicts.size() ? verdicts[object] : Verdict::kAlive;
  }
};

// Changes nothing but the heads and lists, and starts by resetting those.
Collection collect(Heap& heap, const CollectOptions& options = {});

bool has_pending_finalizer(const Heap& heap, ObjectIndex object);

}  // namespace gcdump
