#include "analysis/memory/fragmentation.h"

#include <algorithm>
#include "analysis/identity/fingerprint.h"
#include "analysis/memory/holders.h"

namespace gcdump {
namespace {

using Allocator = Fragmentation::Allocator;

Finding in_malloc(Allocator allocator, int64_t bytes, const MemoryChange& change) {
  Fragmentation details{.allocator = allocator,
                        .free_bytes = static_cast<uint64_t>(free_level(allocator, change.now))};
  if (allocator == Allocator::kMalloc) {
    details.arenas = change.now.memory.malloc_arenas;
    details.trimmable = change.now.memory.trimmable;
  }
  uint64_t most_free = 0;
  for (const AllocatorRecord& copy : change.now.allocators) {
    if (copy.name != name_of(allocator)) continue;
    details.used_bytes += copy.in_use;
    if (copy.free > most_free) details.file = copy.library;
    most_free = std::max(most_free, copy.free);
  }
  return change.finding(std::move(details), bytes);
}

// Each arena's free bytes are shared out among the objects that survive in it.
std::vector<Amount> pinned_bytes(const PathPatterns& patterns, bool with_garbage) {
  const Heap& heap = patterns.collected().heap;
  std::vector<SparseArena> arenas = heap.memory().sparse_arenas;
  std::ranges::sort(arenas, {}, &SparseArena::address);
  const auto arena_of = [&](ObjectIndex object) -> size_t {
    const size_t next =
        std::ranges::upper_bound(arenas, heap.id(object), {}, &SparseArena::address) -
        arenas.begin();
    return next > 0 && heap.id(object) - arenas[next - 1].address < arenas[next - 1].size
               ? next - 1
               : arenas.size();
  };
  std::vector<uint64_t> survivors(arenas.size() + 1);
  for (const ObjectIndex object : heap.all()) ++survivors[arena_of(object)];
  std::vector<Amount> amounts(patterns.all().size());
  const auto& visits = patterns.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const size_t arena = arena_of(visits[position].object);
    if (arena < arenas.size() &&
        (with_garbage || patterns.all()[patterns.at(position)].start <= Start::kOutside))
      amounts[patterns.at(position)].add(
          {1, static_cast<int64_t>(arenas[arena].free / survivors[arena])});
  }
  return amounts;
}

void add_survivors(Finding& cause, const MemoryChange& change, HeapSession& session) {
  constexpr size_t kMostHolders = 3;
  auto& details = std::get<Fragmentation>(cause.details);
  details.sparse_arenas = session.heap().memory().sparse_arenas.size();
  // Strings and numbers keep arenas in use too, so every one needs a path.
  const PathPatterns& patterns = session.complete_patterns();
  std::vector<Suspect> holders =
      find_holders(session, patterns, pinned_bytes(patterns, change.before != nullptr),
                   static_cast<int64_t>(cause.bytes / 10))
          .list;
  std::ranges::stable_sort(holders, std::greater(),
                           [](const Suspect& holder) { return holder.finding.bytes; });
  holders.resize(std::min(holders.size(), kMostHolders));
  for (const Suspect& each : holders)
    details.survivors.push_back({each.finding.holder, each.finding.objects, each.finding.bytes});
  if (holders.empty()) return;
  cause.holder = holders[0].finding.holder;
  cause.path = holders[0].finding.path;
  cause.holder_hops = holders[0].finding.holder_hops;
}

// A free-threaded build has its objects in mimalloc, whose pages then stand for the arenas.
bool is_mostly_among_objects(const Heap& heap, int64_t bytes) {
  uint64_t free = 0;
  for (const SparseArena& page : heap.memory().sparse_arenas) free += page.free;
  return static_cast<int64_t>(free) >= bytes / 2;
}

}  // namespace

// The ledger has the free memory of all mallocs together. What the others leave is glibc's.
int64_t free_level(Allocator allocator, const HeapFacts& heap) {
  if (allocator == Allocator::kPymalloc) return static_cast<int64_t>(heap.memory.pymalloc_free);
  uint64_t bytes = 0;
  for (const AllocatorRecord& copy : heap.allocators)
    bytes += allocator == Allocator::kMalloc || copy.name == name_of(allocator) ? copy.free : 0;
  bytes = std::min(bytes, heap.memory.malloc_free);
  return static_cast<int64_t>(allocator == Allocator::kMalloc ? heap.memory.malloc_free - bytes
                                                              : bytes);
}

std::vector<Finding> find_fragmentation(const MemoryChange& change, HeapSession& session) {
  // Healthy allocators keep about this much for reuse.
  const int64_t least = (change.before == nullptr ? 8 : 4) << 20;
  std::vector<Finding> causes;
  if (!change.is_known()) return causes;
  // Where RSS has not risen with it, the program has only freed something.
  const auto is_notable = [&](int64_t bytes) {
    return change.is_notable(bytes, least) &&
           (change.whole() >= bytes / 2 ||
            bytes >= static_cast<int64_t>(change.now.memory.rss / 10));
  };
  for (const Allocator allocator :
       {Allocator::kMalloc, Allocator::kJemalloc, Allocator::kTcmalloc, Allocator::kMimalloc}) {
    const int64_t bytes = free_level(allocator, change.now) -
                          (change.before == nullptr ? 0 : free_level(allocator, *change.before));
    const bool has_objects = allocator == Allocator::kMimalloc && change.now.header.free_threaded;
    const bool is_pinned = has_objects && is_mostly_among_objects(session.heap(), bytes);
    // Where pymalloc would unmap an empty arena at once, mimalloc waits until it is next called.
    if (!is_notable(bytes) || (has_objects && !is_pinned && bytes < 4 * least)) continue;
    causes.push_back(in_malloc(allocator, bytes, change));
    if (is_pinned) add_survivors(causes.back(), change, session);
  }
  if (const int64_t bytes = change.of(&MemoryLedger::pymalloc_free); is_notable(bytes)) {
    causes.push_back(change.finding(Fragmentation{.allocator = Allocator::kPymalloc,
                                                  .arenas = change.now.memory.pymalloc_arenas},
                                    bytes));
    add_survivors(causes.back(), change, session);
  }
  for (Finding& cause : causes)
    identify(cause, std::string(name_of(cause.as<Fragmentation>()->allocator)));
  return causes;
}

}  // namespace gcdump
