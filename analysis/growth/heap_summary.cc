#include "analysis/growth/heap_summary.h"

#include <algorithm>
#include <unordered_set>

#include "support/background.h"

namespace gcdump {

HeapTotals::HeapTotals(const PathPatterns& patterns) {
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const Heap& heap = vocabulary.heap();
  std::vector<TypeTotal> by_index(heap.types().size());
  for (const PathPattern& pattern : patterns.all()) {
    by_index[pattern.type].all.add(amount_of(pattern));
    if (pattern.start != Start::kGarbage) by_index[pattern.type].alive.add(amount_of(pattern));
    if (pattern.start == Start::kGarbage || pattern.start == Start::kStranded)
      unreachable_bytes += pattern.bytes;
  }
  for (TypeIndex type = 0; type < by_index.size(); ++type) {
    if (type == Heap::kOutsideType || by_index[type].all.count == 0) continue;
    TypeTotal& total = types[vocabulary.type(type).name];
    total.all.add(by_index[type].all);
    total.alive.add(by_index[type].alive);
    if (vocabulary.type_role(type) == Role::kInstance && heap.types()[type].base != "object")
      extension_objects += by_index[type].all.count;
  }

  std::unordered_set<uint64_t> ids_of_threads;
  for (const Root& root : heap.roots()) ids_of_threads.insert(root.record.thread);
  threads = static_cast<int64_t>(ids_of_threads.size());
  run = run_of(heap);
}

std::pair<uint64_t, uint64_t> HeapTotals::run_of(const Heap& heap) {
  for (const Root& root : heap.roots()) {
    if (root.record.kind == "modules") return {heap.header().pid, heap.id(root.object)};
  }
  return {heap.header().pid, 0};
}

int64_t references_of_new_threads(const HeapTotals& before, const HeapTotals& after) {
  constexpr int64_t kInEachThread = 6;
  return kInEachThread * std::max<int64_t>(0, after.threads - before.threads);
}

ObjectSummary::ObjectSummary(HeapSession& session) {
  const CollectedHeap& collected = session.collected();
  const Heap& heap = session.heap();
  for (const Finding& cycle : session.cycle_findings()) {
    if (cycle.startup) continue;
    cycles[cycle.fingerprint] = {0, static_cast<int64_t>(cycle.bytes),
                                 static_cast<int64_t>(cycle.native_bytes)};
  }
  may_be_spent = EntryReader(session.locator()).find_candidates();
  unexplained = collected.external.unexplained.copy();
  ids = heap.ids().copy();
  std::vector<uint16_t> by_type;
  for (const TypeRecord& type : heap.types()) by_type.push_back(tag_of(type));
  uint16_t* tag = tags.extend(heap.defined_count());
  for (const ObjectIndex object : heap.defined()) *tag++ = by_type[heap.object(object).type];
}

namespace {

ObjectSummary summarize_beside_paths(HeapSession& session) {
  session.start_collecting();
  auto objects = in_background([&] { return ObjectSummary(session); });
  session.patterns();
  return objects.get();
}

}  // namespace

HeapSummary::HeapSummary(HeapSession& session)
    : HeapSummary(session, summarize_beside_paths(session)) {}

HeapSummary::HeapSummary(HeapSession& session, ObjectSummary objects)
    : facts(session.facts()),
      garbage(session.collected().collection.garbage.size()),
      totals(session.patterns()),
      objects(std::move(objects)),
      by_key_(session.patterns().all().size()) {
  const PathPatterns& patterns = session.patterns();
  const auto& visits = patterns.paths().visits();
  for (const PathPattern& pattern : patterns.all()) {
    patterns_.push_back(
        {amount_of(pattern), amount_in_hand(pattern), pattern.items, visits[pattern.first].object});
    by_key_[pattern.key] = static_cast<uint32_t>(patterns_.size());
  }
  const ObjectSet candidates = std::move(this->objects.may_be_spent);
  if (candidates.count() == 0) return;
  const EntryReader reader(session.locator());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (candidates.contains(visits[position].object))
      reader.add(visits[position].object, spent_[patterns.all()[patterns.at(position)].key]);
  }
}

}  // namespace gcdump
