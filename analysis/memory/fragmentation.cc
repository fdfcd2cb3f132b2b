#include "analysis/memory/fragmentation.h"

#include <algorithm>
#include "analysis/explain/remedies.h"
#include "analysis/memory/holders.h"

namespace gcdump {
namespace {

Finding free_memory(std::string allocator, int64_t bytes, const MemoryChange& change) {
  Finding cause{.kind = Kind::kFragmentation,
                .title = fmt::format("{} is free, but {} has not given it back",
                                     change.bytes_text(bytes), allocator),
                .bytes = static_cast<uint64_t>(bytes)};
  identify(cause, std::move(allocator));
  return cause;
}

Finding in_malloc(int64_t bytes, const MemoryChange& change) {
  constexpr uint64_t kManyArenas = 4;
  const MemoryLedger& ledger = change.now.memory;
  Finding cause = free_memory("malloc", bytes, change);
  cause.notes.push_back(
      fmt::format("malloc has {}; malloc_trim(0) would give back {} of the {} that is free",
                  format_count(ledger.malloc_arenas, "arena"), format_bytes(ledger.trimmable),
                  format_bytes(ledger.malloc_free)));
  Shapes shapes = {"malloc"};
  if (ledger.malloc_arenas >= kManyArenas) shapes.insert("many-arenas");
  if (ledger.trimmable >= ledger.malloc_free / 2) shapes.insert("trimmable");
  prescribe(cause, shapes);
  return cause;
}

// Each arena's free bytes are shared out among the objects that survive in it.
std::vector<Amount> pinned_bytes(const PathPatterns& patterns) {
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
    if (arena < arenas.size())
      amounts[patterns.at(position)].add(
          {1, static_cast<int64_t>(arenas[arena].free / survivors[arena])});
  }
  return amounts;
}

Finding in_pymalloc(int64_t bytes, const MemoryChange& change, const PathPatterns& patterns) {
  constexpr size_t kMostHolders = 3;
  Finding cause = free_memory("pymalloc", bytes, change);
  cause.notes.push_back(fmt::format(
      "an arena stays while one object in it lives; {} of {} are a quarter empty or more",
      format_count(patterns.collected().heap.memory().sparse_arenas.size()),
      format_count(change.now.memory.pymalloc_arenas)));
  std::vector<Suspect> holders = find_holders(patterns, pinned_bytes(patterns), bytes / 10).list;
  std::ranges::stable_sort(holders, std::greater(),
                           [](const Suspect& holder) { return holder.finding.bytes; });
  for (const auto& [holder, entry] :
       std::span(holders).first(std::min(holders.size(), kMostHolders))) {
    cause.notes.push_back(fmt::format("{} pins {} with {}", holder.holder,
                                      format_bytes(holder.bytes),
                                      format_count(holder.objects, "survivor")));
  }
  if (!holders.empty()) {
    cause.holder = holders[0].finding.holder;
    cause.path = holders[0].finding.path;
    cause.holder_hops = holders[0].finding.holder_hops;
  }
  prescribe(cause, {"pymalloc"});
  return cause;
}

}  // namespace

std::vector<Finding> find_fragmentation(const MemoryChange& change, const PathPatterns& patterns) {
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
  if (const int64_t bytes = change.of(&MemoryLedger::malloc_free); is_notable(bytes))
    causes.push_back(in_malloc(bytes, change));
  if (const int64_t bytes = change.of(&MemoryLedger::pymalloc_free); is_notable(bytes)) {
    std::optional<PathPatterns> spare;  // strings and numbers pin arenas too
    causes.push_back(in_pymalloc(bytes, change, patterns.with_all_leaves(spare)));
  }
  return causes;
}

}  // namespace gcdump
