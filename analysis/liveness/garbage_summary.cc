#include "analysis/liveness/garbage_summary.h"

#include "analysis/naming/readable_paths.h"
#include "analysis/naming/type_histogram.h"

namespace gcdump {
namespace {

void count_frozen_garbage(Heap& heap, const CollectedHeap& collected, GarbageSummary& summary) {
  bool any_frozen = false;
  for (const ObjectIndex index : heap.tracked()) {
    const Object& object = heap.object(index);
    any_frozen |= object.in(Generation::kPermanent) && !object.is_immortal();
  }
  if (!any_frozen) return;
  const std::vector<ObjectIndex> pinned = collected.external.overvisited_objects();
  const Collection full =
      collected.generation == 2 ? Collection{} : collect(heap, {.pinned = pinned});
  const Collection& visible = collected.generation == 2 ? collected.collection : full;
  for (const ObjectIndex object : collect(heap, {.unfreeze = true, .pinned = pinned}).garbage) {
    if (visible.verdict(object) != Verdict::kAlive) continue;
    ++summary.frozen;
    summary.frozen_bytes += heap.size(object);
  }
}

std::string callback_name(const Vocabulary& vocabulary, ObjectIndex weakref) {
  const ObjectIndex callback = vocabulary.follow(weakref, ".__callback__");
  if (callback == kNoObject) return "a callback";
  const ObjectIndex function = vocabulary.follow(callback, ".__func__");
  const Hop hop = describe_object(vocabulary.heap(), function == kNoObject ? callback : function);
  return hop.label.empty() ? hop.type : hop.label;
}

void extend_runs(std::vector<Tally>& runs, const std::string& name, const std::string& detail) {
  if (runs.empty() || runs.back().name != name || runs.back().detail != detail) {
    runs.push_back({.name = name, .detail = detail});
  }
  ++runs.back().count;
}

}  // namespace

GarbageSummary summarize_garbage(Heap& heap, const CollectedHeap& collected) {
  const Collection& collection = collected.collection;
  GarbageSummary summary{.generation = collected.generation};
  TypeHistogram finished;
  for (const ObjectIndex object : collection.garbage) {
    const Verdict verdict = collection.verdict(object);
    ++(verdict == Verdict::kCollectable     ? summary.collectable
       : verdict == Verdict::kResurrectable ? summary.resurrectable
                                            : summary.uncollectable);
    if (heap.object(object).has(kFinalized) && heap.type_of(object).tp_finalize) {
      finished.add(collected.vocabulary, object);
    }
  }
  summary.finished_finalizers = finished.sorted(heap);
  for (const ObjectIndex object : collection.finalizers) {
    extend_runs(summary.pending_finalizers, heap.type_of(object).name, "");
  }
  for (const Weakref& weakref : collection.callbacks) {
    extend_runs(summary.callbacks, callback_name(collected.vocabulary, weakref.weakref),
                heap.type_of(weakref.referent).name);
  }
  count_frozen_garbage(heap, collected, summary);
  return summary;
}

}  // namespace gcdump
