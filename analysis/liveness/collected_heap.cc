#include "analysis/liveness/collected_heap.h"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/liveness/parallel.h"
#include "analysis/naming/readable_paths.h"
#include "analysis/naming/type_histogram.h"
#include "collector/marker.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::vector<ObjectIndex> overvisited_objects(const Accounts& accounts) {
  std::vector<ObjectIndex> objects;
  objects.reserve(accounts.overvisited.size());
  for (const Overvisited& entry : accounts.overvisited) objects.push_back(entry.object);
  return objects;
}

void count_frozen_garbage(Heap& heap, const Survey& survey, GarbageSummary& summary) {
  bool any_frozen = false;
  for (const ObjectIndex index : heap.tracked()) {
    const Object& object = heap.object(index);
    any_frozen |= object.in(Generation::kPermanent) && !object.is_immortal();
  }
  if (!any_frozen) return;
  const std::vector<ObjectIndex> pinned = overvisited_objects(survey.accounts);
  const Collection full = survey.generation == 2 ? Collection{} : collect(heap, {.pinned = pinned});
  const Collection& visible = survey.generation == 2 ? survey.collection : full;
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

// A start that a later one leads to is not needed, and no start leads to a later one.
BigVector<ObjectIndex> find_unreachable_entries(const Survey& survey) {
  const Heap& heap = survey.heap;
  // A class says more than its dict does, though the dict is the older.
  BigVector<ObjectIndex> unreachable;
  for (const bool containers : {false, true}) {
    survey.reachable.for_each_missing([&](ObjectIndex object) {
      const Role role = survey.vocabulary.role(object);
      if ((is_container(role) || role == Role::kCell) == containers) unreachable.push_back(object);
    });
  }
  const auto starts_among = [&](const BigVector<ObjectIndex>& candidates) {
    BigVector<ObjectIndex> starts;
    Marker<Follow::kEveryReference> marker(heap, survey.reachable.copy());
    for (size_t at = 0; at < candidates.size(); ++at) {
      if (!marker.mark(candidates[at])) continue;
      starts.push_back(candidates[at]);
      if (at + 1 < candidates.size()) marker.spread();
    }
    std::reverse(starts.begin(), starts.end());
    return starts;
  };
  return starts_among(starts_among(unreachable));
}

}  // namespace

Survey::Survey(Heap& heap, int generation) : heap(heap), generation(generation), vocabulary(heap) {
  auto books = in_background([&] {
    accounts = do_accounts(heap);
    reach = find_reach(heap, accounts);
  });
  collection = collect(heap, {.generation = generation});
  books.get();

  // The collector notices a short refcount only if the visits all come from what it examines.
  const std::vector<ObjectIndex> pinned = overvisited_objects(accounts);
  if (std::any_of(pinned.begin(), pinned.end(), [&](ObjectIndex object) {
        return collection.verdict(object) != Verdict::kAlive;
      })) {
    collection = collect(heap, {.generation = generation, .pinned = pinned});
  }
  reachable = reach.from_outside.copy();
  for (const ObjectIndex object : collection.garbage) reachable.erase(object);
}

HeapFacts Survey::facts() const {
  HeapFacts facts{.name = heap.name(),
                  .header = heap.header(),
                  .objects = heap.defined_count(),
                  .tracked = heap.tracked_count(),
                  .bytes = heap.total_size(),
                  .caveats = heap.caveats()};
  for (const std::string& text : collection.caveats) facts.caveats.push_back({text});

  constexpr size_t kMostWarnings = 3;
  std::vector<Overvisited> harmful = accounts.overvisited;
  std::erase_if(harmful, [](const Overvisited& entry) { return entry.harmless; });
  for (const auto& [object, visits, harmless] : harmful) {
    if (facts.warnings.size() == kMostWarnings) {
      facts.warnings.push_back(
          fmt::format("{}: the same goes for {}", heap.name(),
                      format_count(harmful.size() - kMostWarnings, "more object")));
      break;
    }
    facts.warnings.push_back(fmt::format(
        "{0}: {1} {2} ({2:#x}) has refcount {3}, lower than the {4} to it; it counts as "
        "alive",
        heap.name(), heap.type_of(object).name, heap.id(object), heap.object(object).refcount,
        format_count(visits, "reference")));
  }
  return facts;
}

const BigVector<ObjectIndex>& Survey::unreachable_entries() const {
  std::call_once(entries_found_, [this] { entries_ = find_unreachable_entries(*this); });
  return entries_;
}

GarbageSummary summarize_garbage(Heap& heap, const Survey& survey) {
  const Collection& collection = survey.collection;
  GarbageSummary summary{.generation = survey.generation};
  TypeTallies finished;
  for (const ObjectIndex object : collection.garbage) {
    const Verdict verdict = collection.verdict(object);
    ++(verdict == Verdict::kCollectable     ? summary.collectable
       : verdict == Verdict::kResurrectable ? summary.resurrectable
                                            : summary.uncollectable);
    if (heap.object(object).has(kFinalized) && heap.type_of(object).tp_finalize) {
      finished.add(survey.vocabulary, object);
    }
  }
  summary.finished_finalizers = finished.sorted(heap);
  for (const ObjectIndex object : collection.finalizers) {
    extend_runs(summary.pending_finalizers, heap.type_of(object).name, "");
  }
  for (const Weakref& weakref : collection.callbacks) {
    extend_runs(summary.callbacks, callback_name(survey.vocabulary, weakref.weakref),
                heap.type_of(weakref.referent).name);
  }
  count_frozen_garbage(heap, survey, summary);
  return summary;
}

}  // namespace gcdump
