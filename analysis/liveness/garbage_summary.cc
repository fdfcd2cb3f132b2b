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

Hop callback_of(const Vocabulary& vocabulary, ObjectIndex weakref) {
  const ObjectIndex callback = vocabulary.follow(weakref, ".__callback__");
  if (callback == kNoObject) return {};
  const ObjectIndex function = vocabulary.follow(callback, ".__func__");
  return describe_object(vocabulary, function == kNoObject ? callback : function);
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
  summary.finished_finalizers = finished.sorted(collected.vocabulary);
  for (const ObjectIndex object : collection.finalizers) {
    std::vector<Tally>& runs = summary.pending_finalizers;
    const Type& type = collected.vocabulary.type_of(object);
    if (runs.empty() || runs.back().type != type) runs.push_back({type});
    ++runs.back().count;
  }
  for (const Weakref& weakref : collection.callbacks) {
    std::vector<CallbackRun>& runs = summary.callbacks;
    CallbackRun run{callback_of(collected.vocabulary, weakref.weakref),
                    collected.vocabulary.type_of(weakref.referent)};
    if (runs.empty() || runs.back().callback.label != run.callback.label ||
        runs.back().callback.type != run.callback.type || runs.back().referent != run.referent)
      runs.push_back(std::move(run));
    ++runs.back().count;
  }
  count_frozen_garbage(heap, collected, summary);
  return summary;
}

}  // namespace gcdump
