#include "capture/walker/arenas.h"

#include <cstdlib>

#include "capture/walker/dicts.h"
#include "capture/walker/guard.h"
#include "capture/walker/images.h"

namespace gcdump::walker {
namespace {

constexpr size_t kAlignment = 16;
constexpr size_t kSizeClasses = 32;
constexpr size_t kLongestPreheader = 32;

// The interpreter's table of interned strings holds no count of them.
bool is_interned_table(const Layout& layout, Address object) {
  constexpr int kSample = 100;
  if (!is_dict(object)) return false;
  int matches = 0;
  for_each_item(layout, object, [&](Address key, Address value) {
    return key == value && is_str(key) && Str(layout, key).is_interned() && ++matches < kSample;
  });
  return matches == kSample;
}

}  // namespace

// A page or four of blocks of one size.
struct Arenas::Pool {
  Address address;
  size_t block_size;
  uint32_t arena;
  Range blocks;  // those that were ever handed out

  bool is_free(Address block) const {
    size_t left = (blocks.end - blocks.begin) / block_size;
    Address free = word(address + kPoolFreeBlock);
    for (; free != block && is_within(free, blocks) && left > 0; --left) free = word(free);
    return free == block;
  }
};

std::optional<Arenas::Pool> Arenas::pool_at(Address address) const {
  const size_t size = heap_.layout.pool_size;
  const Address pool = address & -size;
  const size_t size_class = peek<uint32_t>(pool + kPoolSizeClass);
  const size_t block_size = (size_class + 1) * kAlignment;
  const size_t used = peek<uint32_t>(pool + kPoolNextOffset);
  if (peek<uint32_t>(pool) == 0 || size_class >= kSizeClasses || used > size ||
      peek<uint32_t>(pool + kPoolLastOffset) != size - block_size) {
    return std::nullopt;
  }
  return Pool{
      pool, block_size, peek<uint32_t>(pool + kPoolArena), {pool + kPoolHeader, pool + used}};
}

// Any small tracked object shows one pool, and the number of its arena.
std::optional<Arenas::Pool> Arenas::find_seed() {
  constexpr Position kMostTries = 1000;
  for (Position position = 0; position < std::min(heap_.tracked, kMostTries); ++position) {
    std::optional<Pool> seed;
    const Address object = heap_.census.address(position);
    attempt([&] {
      const Address start = object - heap_.types.of(type_of(object)).preheader;
      const std::optional<Pool> pool = pool_at(start);
      if (!pool || !is_within(start, pool->blocks)) return;
      prefix_ = (start - pool->blocks.begin) % pool->block_size;
      seed = pool;
    });
    if (seed) return seed;
  }
  return std::nullopt;
}

// Up to 3.11 the table is a static variable without a symbol, and later its place depends on the
// patch release. It is the array whose entry for the seed's arena points at that arena.
bool Arenas::find(Range variables) {
  const std::optional<Pool> seed = find_seed();
  if (!seed) return false;
  const auto arena_size = static_cast<size_t>(heap_.layout.arena_size);
  const auto try_table = [&](Address at) {
    const Address entry = word(at) + seed->arena * size_t{kArenaEntrySize};
    if (!arenas_.empty() || !is_pointer(word(at)) ||
        !heap_.memory.contains(entry, kArenaEntrySize)) {
      return;
    }
    attempt([&] {
      if (seed->address - word(entry) < arena_size) read_table(word(at));
    });
    std::ranges::sort(arenas_, {}, &Range::begin);
    if (!contains(seed->address)) arenas_.clear();
  };
  attempt([&] {
    for_each_word(heap_.memory, variables, try_table);
    // A sub-interpreter with an allocator of its own has the table in its state.
    for_each_word(heap_.memory,
                  {heap_.interpreter, heap_.interpreter + heap_.layout.interpreter_size},
                  try_table);
  });
  return !arenas_.empty();
}

// The table's length is not known, so it ends where an entry is neither unused nor an arena.
void Arenas::read_table(Address table) {
  constexpr uint32_t kMostArenas = 1 << 22;
  const Layout& layout = heap_.layout;
  for (uint32_t index = 0; index < kMostArenas; ++index, table += kArenaEntrySize) {
    if (!heap_.memory.contains(table, kArenaEntrySize)) return;
    const Address start = word(table);
    if (start == 0) continue;
    const Range pools{align_up(start, layout.pool_size), word(table + kArenaNextPool)};
    if (pools.end - start > static_cast<size_t>(layout.arena_size) || pools.end <= pools.begin)
      return;
    // A truncated core may lack the arena.
    if (!heap_.memory.contains(pools.begin, kPoolHeader)) continue;
    if (peek<uint32_t>(pools.begin + kPoolArena) != index) return;
    arenas_.push_back(pools);
  }
}

size_t Arenas::allocation_size(Address address) const {
  const std::optional<Pool> pool = pool_at(address);
  const bool starts_block = pool && is_within(address, pool->blocks) &&
                            (address - pool->blocks.begin) % pool->block_size == prefix_;
  return starts_block ? pool->block_size - prefix_ : 0;
}

bool is_unlisted_object(Heap& heap, Address object, size_t preheader, size_t size) {
  // A freed block starts with a pointer or zero, and a dead object has no references.
  const int64_t refcount = refcount_of(object);
  if (refcount <= 0 || refcount > INT32_MAX) return false;
  // In an executable that is not position-independent, pointers are that small too.
  if (heap.memory.find(refcount) != nullptr) return false;
  const Address type = type_of(object);
  if (heap.census.find(type) == kNowhere || !is_type(type)) return false;
  const TypeInfo& info = heap.types.of(type);
  if (static_cast<size_t>(info.preheader) != preheader) return false;
  if (info.flags & kHaveGcFlag && word(object - kGcHeadSize) != 0) return false;
  // Strings, and some dates, are allocated smaller than their type says.
  const size_t least = info.kind == Kind::kStr ? Str(heap.layout, object).length()
                       : info.item_size == 0   ? 0
                       : info.kind == Kind::kInt
                           ? std::abs(signed_digit_count(heap.layout, object)) * info.item_size
                           : length_of(object) * info.item_size;
  return least < size;
}

// An object starts its block, or follows a PyGC_Head and perhaps two more words.
Address Arenas::object_in(Address start, size_t size) const {
  const size_t last = std::min(kLongestPreheader, size - kObjectHeader);
  for (size_t offset = 0; offset <= last; offset += kAlignment) {
    if (heap_.census.find(start + offset) != kNowhere) return 0;
  }
  for (size_t offset = 0; offset <= last; offset += kAlignment) {
    if (is_unlisted_object(heap_, start + offset, offset, size - offset)) return start + offset;
  }
  return 0;
}

void Arenas::add_strays(const Pool& pool) {
  if (pool.block_size < prefix_ + kObjectHeader) return;
  Census& census = heap_.census;
  for (Address block = pool.blocks.begin; block < pool.blocks.end; block += pool.block_size) {
    const Address object = object_in(block + prefix_, pool.block_size - prefix_);
    if (object == 0 || pool.is_free(block)) continue;
    const Position position = census.add(object);
    if (position == kNowhere) continue;
    // Whether another stray leads to it is known only when all are described.
    census.set(position, kStrayMark);
    census.set(position, kRevisedMark);
    if (is_interned_table(heap_.layout, object)) census.set(position, kSealedMark);
  }
}

void Arenas::add_strays() {
  for (const Range& arena : arenas_) {
    for (Address address = arena.begin; address < arena.end; address += heap_.layout.pool_size) {
      attempt([&] {
        if (const std::optional<Pool> pool = pool_at(address)) add_strays(*pool);
      });
    }
  }
}

void seal_tracked_interned_table(Heap& heap) {
  const Range state{heap.interpreter, heap.interpreter + heap.layout.interpreter_size};
  for_each_word(heap.memory, state, [&](Address at) {
    const Position position = heap.census.find(word(at));
    if (position == kNowhere) return;
    attempt([&] {
      if (is_interned_table(heap.layout, word(at))) heap.census.set(position, kSealedMark);
    });
  });
}

}  // namespace gcdump::walker
