#include "capture/walker/allocators/pymalloc.h"

#include <bitset>
#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

constexpr size_t kAlignment = 16;
constexpr size_t kSizeClasses = 32;
constexpr size_t kMostBlocks = Layout().pool_size / kAlignment;

}  // namespace

bool Pool::is_free(Address block) const {
  size_t left = (blocks.end - blocks.begin) / block_size;
  Address free = word(address + kPoolFreeBlock);
  for (; free != block && is_within(free, blocks) && left > 0; --left) free = word(free);
  return free == block;
}

void Pool::for_each_in_use(FunctionRef<void(Range)> visit) const {
  std::bitset<kMostBlocks> free;
  for (Address block = word(address + kPoolFreeBlock); is_within(block, blocks);
       block = word(block)) {
    const size_t index = (block - blocks.begin) / block_size;
    if (free[index]) break;
    free[index] = true;
  }
  size_t index = 0;
  for (Address block = blocks.begin; block + block_size <= blocks.end; block += block_size) {
    if (!free[index++]) visit({block, block + block_size});
  }
}

std::optional<Pool> Pymalloc::pool_at(Address address) const {
  const size_t size = runtime_.layout.pool_size;
  const Address pool = address & -size;
  const size_t size_class = peek<uint32_t>(pool + kPoolSizeClass);
  const size_t block_size = (size_class + 1) * kAlignment;
  const size_t used = peek<uint32_t>(pool + kPoolNextOffset);
  if (peek<uint32_t>(pool) == 0 || size_class >= kSizeClasses || used > size ||
      peek<uint32_t>(pool + kPoolLastOffset) != size - block_size) {
    return std::nullopt;
  }
  return Pool{pool,
              block_size,
              peek<uint32_t>(pool + kPoolArena),
              peek<uint32_t>(pool),
              {pool + kPoolHeader, pool + used}};
}

// Any small tracked object shows one pool, and the number of its arena.
std::optional<Pool> Pymalloc::find_seed(std::span<const Address> objects) {
  constexpr size_t kMostTries = 1000;
  for (const Address object : objects.first(std::min(objects.size(), kMostTries))) {
    std::optional<Pool> seed;
    attempt([&] {
      const Address start = object - preheader_size(runtime_.layout, flags_of(type_of(object)));
      const std::optional<Pool> pool = pool_at(start);
      if (!pool || !is_within(start, pool->blocks)) return;
      prefix_ = (start - pool->blocks.begin) % pool->block_size;
      seed = pool;
    });
    if (seed) return seed;
  }
  return std::nullopt;
}

void Pymalloc::find_prefix_in_malloc(Address object) {
  constexpr size_t kDebugHeader = 2 * kWord;
  constexpr uint8_t kForbiddenByte = 0xfd;
  const Address start = object - preheader_size(runtime_.layout, flags_of(type_of(object)));
  if (peek<uint8_t>(start - 1) == kForbiddenByte) prefix_ = kDebugHeader;
}

// Up to 3.11 the table is a static variable without a symbol, and later its place depends on the
// patch release. It is the array whose entry for the seed's arena points at that arena.
void Pymalloc::find(Range variables, std::span<const Address> objects) {
  const std::optional<Pool> seed = find_seed(objects);
  if (!seed) {
    if (!objects.empty()) attempt([&] { find_prefix_in_malloc(objects.front()); });
    return;
  }
  const size_t known = arenas_.size();
  if (contains(seed->address)) return;
  const auto try_table = [&](Address at) {
    const Address entry = word(at) + seed->arena * size_t{kArenaEntrySize};
    if (arenas_.size() != known || !is_pointer(word(at)) ||
        !runtime_.memory.contains(entry, kArenaEntrySize)) {
      return;
    }
    attempt([&] {
      // A build of 3.15 that can use huge pages has arenas of twice the usual size.
      const Layout& layout = runtime_.layout;
      const size_t usual = layout.arena_size;
      const size_t pools = peek<uint32_t>(entry + kArenaPoolCount);
      const size_t arena_size = pools * layout.pool_size > usual ? 2 * usual : usual;
      if (seed->address - word(entry) < arena_size) read_table(word(at), arena_size);
    });
    const auto has_seed = [&](Range arena) { return is_within(seed->address, arena); };
    if (std::ranges::any_of(arenas_.span().subspan(known), has_seed)) return;
    arenas_.truncate(known);
    used_.truncate(known);
  };
  // From 3.12 it follows the heads of the rings of pools, wherever the interpreter has those.
  constexpr size_t kHeadsAndTable = 1024;
  constexpr int kMostPools = 1 << 23;
  attempt([&] {
    const Address head = head_of_ring(runtime_.layout, seed->address, kMostPools);
    for_each_word(runtime_.memory, {head, head + kHeadsAndTable}, try_table);
  });
  if (arenas_.size() == known)
    attempt([&] { for_each_word(runtime_.memory, variables, try_table); });
  std::ranges::sort(arenas_, {}, &Range::begin);
  std::ranges::sort(used_, {}, &Range::begin);
}

// The table's length is not known, so it ends where an entry is neither unused nor an arena.
void Pymalloc::read_table(Address table, size_t arena_size) {
  constexpr uint32_t kMostArenas = 1 << 22;
  const Layout& layout = runtime_.layout;
  for (uint32_t index = 0; index < kMostArenas; ++index, table += kArenaEntrySize) {
    if (!runtime_.memory.contains(table, kArenaEntrySize)) return;
    const Address start = word(table);
    if (start == 0) continue;
    const Range pools{align_up(start, layout.pool_size), word(table + kArenaNextPool)};
    if (pools.end - start > arena_size || pools.end <= pools.begin) return;
    // Any two pointers into one arena, such as a PyGC_Head's, would pass the test above.
    const size_t room = start + arena_size - pools.begin;
    if (pools.end % layout.pool_size != 0 ||
        peek<uint32_t>(table + kArenaPoolCount) != room / layout.pool_size)
      return;
    // A truncated core may lack the arena.
    if (!runtime_.memory.contains(pools.begin, kPoolHeader)) continue;
    if (peek<uint32_t>(pools.begin + kPoolArena) != index) return;
    arenas_.push_back({start, start + arena_size});
    used_.push_back(pools);
  }
}

size_t Pymalloc::allocation_size(Address address) const {
  const std::optional<Pool> pool = pool_at(address);
  const bool starts_block = pool && is_within(address, pool->blocks) &&
                            (address - pool->blocks.begin) % pool->block_size == prefix_;
  return starts_block ? pool->block_size - prefix_ : 0;
}

Range Pymalloc::block_in_use(Address address) const {
  const std::optional<Pool> pool = pool_at(address);
  if (!pool || !is_within(address, pool->blocks)) return {};
  const Address block = address - (address - pool->blocks.begin) % pool->block_size;
  return pool->is_free(block) ? Range{} : Range{block, block + pool->block_size};
}

void Pymalloc::for_each_pool(FunctionRef<void(const Pool&)> visit) const {
  for (const Range& arena : arenas_) for_each_pool_in(arena, visit);
}

void Pymalloc::for_each_pool_in(Range arena, FunctionRef<void(const Pool&)> visit) const {
  const Range used = *std::ranges::upper_bound(used_, arena.begin, {}, &Range::end);
  for (Address address = used.begin; address < used.end; address += runtime_.layout.pool_size) {
    attempt([&] {
      if (const std::optional<Pool> pool = pool_at(address)) visit(*pool);
    });
  }
}

}  // namespace gcdump::walker
