#include "capture/walker/native/inventory.h"

#include <functional>
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {

void Inventory::take(const Stacks& known) {
  count_files();
  count_pymalloc();
  mallocs_.for_each([&](const Allocator& allocator) { count_malloc(allocator); });
  ledger.malloc_arenas = mallocs_.glibc().arenas().count();
  find_stacks(known);
  has_all_heaps = mallocs_.glibc().arenas().is_whole();
  for_each_unclaimed([&](Range range) {
    const uint64_t resident = mappings_.resident_in(range);
    const bool has_objects = python_.count_in(range) > 0;
    const Allocator* allocator = mallocs_.unreadable_in(range);
    if (allocator != nullptr && resident > 0) unreadable = allocator;
    const bool is_opaque = has_objects || !knows_malloc || !has_all_heaps || allocator != nullptr;
    if (resident > 0) maps.push_back({range, resident, is_opaque, has_objects});
  });
}

uint64_t Inventory::resident_in(const NativeBlock& block) const {
  if (block.kind == NativeBlock::kUnsizedRegion) return 0;
  if (block.kind == NativeBlock::kFile)
    return mappings_.resident_in(*mappings_.map().find(block.begin));
  const size_t header = block.kind == NativeBlock::kChunk ? kChunkHeader : 0;
  return mappings_.resident_in(Range{block.begin - header, block.range().end});
}

AnonymousMap* Inventory::map_at(Address address) const {
  AnonymousMap* map = std::ranges::upper_bound(
      maps, address, {}, [](const AnonymousMap& each) { return each.range.end; });
  return map != maps.end() && map->range.begin <= address ? map : nullptr;
}

void Inventory::count_files() {
  const auto key_of = [](std::string_view path) { return std::hash<std::string_view>{}(path) | 1; };
  for (const Image& image : mappings_.images()) {
    uint32_t& number = library_numbers_[key_of(image.path)];
    if (number != 0) continue;
    libraries.push_back({image.path});
    number = libraries.size();
  }
  uint32_t last = 0;
  const auto count = [&](uint64_t bytes) {
    ledger.files += bytes;
    if (last != 0) libraries[last - 1].resident += bytes;
  };
  for (const MapEntry& entry : mappings_.map().entries) {
    if (entry.is_anonymous()) {
      // What is not among the anonymous memory is the zeroed variables of the image before it.
      if (!entry.writable) continue;
      for_each_gap(entry.range, mappings_.anonymous(),
                   [&](Range part) { count(mappings_.resident_in(part)); });
    } else if ((last = library_numbers_.get(key_of(entry.path()))) != 0) {
      count(mappings_.resident_in(entry));
    } else {
      blocks.add(entry.range, NativeBlock::kFile);
    }
  }
}

void Inventory::count_pymalloc() {
  for (const Range& arena : pymalloc_.arenas()) {
    uint64_t python = 0;
    uint64_t native = 0;
    pymalloc_.for_each_pool_in(arena, [&](const Pool& pool) {
      if (python_.count_in(pool.blocks) >= pool.in_use) {
        python += mappings_.resident_in(pool.blocks) > 0 ? pool.in_use * pool.block_size : 0;
        return;
      }
      pool.for_each_in_use([&](Range block) {
        const bool is_python = python_.has(block);
        (is_python ? python : native) += mappings_.resident_in(block);
        if (!is_python) blocks.add(block, NativeBlock::kPool);
      });
    });
    const uint64_t rest = mappings_.resident_in(arena) - native;
    const uint64_t free = rest - std::min(rest, python);
    ledger.objects += rest - free;
    ledger.pymalloc_free += free;
    if (free > arena.size() / 4) sparse_arenas.push_back({arena, free});
  }
  ledger.pymalloc_arenas = pymalloc_.arenas().size();
}

void Inventory::count_malloc(const Allocator& allocator) {
  // malloc_trim() first joins free chunks. Each then keeps its header and four links.
  constexpr size_t kKeptOfFree = kChunkHeader + 4 * kWord;
  const auto add_trimmable = [&](Range run) {
    ledger.trimmable +=
        mappings_.resident_in(Range{align_up(run.begin + kKeptOfFree, kPage), run.end & -kPage});
  };
  Range free_run;
  AllocatorUsage usage{&allocator};
  uint64_t unreadable_bytes = 0;
  allocator.for_each_chunk([&](const Chunk& chunk) {
    if (chunk.state == Chunk::kTrimmable) {
      if (chunk.range.begin != free_run.end) add_trimmable(std::exchange(free_run, chunk.range));
      free_run.end = chunk.range.end;
      return;
    }
    const uint64_t resident = mappings_.resident_in(chunk.range);
    const Range contents{chunk.contents, chunk.range.end};
    if (chunk.state == Chunk::kBookkeeping) {
      usage.bookkeeping += resident;
    } else if (chunk.state == Chunk::kDamaged) {
      unreadable_bytes += std::max<uint64_t>(resident, 1);
    } else if (usage.in_use += resident; python_.has(contents)) {
      ledger.objects += resident;
      knows_malloc = true;
    } else {
      const bool has_header = chunk.contents != chunk.range.begin;
      blocks.add(contents, has_header ? NativeBlock::kChunk : NativeBlock::kSlabBlock);
    }
  });
  add_trimmable(free_run);
  // Without pymalloc, the pages of the allocator that has the objects take the place of its arenas.
  if (runtime_.layout.free_threaded != 0) {
    allocator.for_each_slab([&](Range slab, uint64_t free) {
      if (free > slab.size() / 4 && python_.count_in(slab) > 0)
        sparse_arenas.push_back({slab, std::min(free, mappings_.resident_in(slab))});
    });
  }
  for (const Range& block : allocator.delayed()) usage.delayed += mappings_.resident_in(block);
  for (const Range& range : allocator.regions()) usage.free += mappings_.resident_in(range);
  usage.free -= std::min(usage.in_use + usage.bookkeeping + unreadable_bytes, usage.free);
  ledger.malloc_free += usage.free;
  damaged += unreadable_bytes;
  // The other allocators have threads of their own, which are often caught at work on one slab.
  constexpr uint64_t kLargestSlab = 1 << 20;
  has_damage |= unreadable_bytes > (allocator.name().empty() ? 0 : kLargestSlab);
  if (!allocator.name().empty()) allocators.push_back(usage);
}

// A thread's record starts with its own address. It lies at the top of its stack, which is how the
// stacks of threads that are not Python's, or have ended, are found.
void Inventory::find_stacks(const Stacks& known) {
  constexpr size_t kRecordAlignment = 64;
  if (known.main.size() > 0) found_stacks_.push_back(known.main);
  for (const ThreadRegisters& thread : known.threads) {
    const Range* mapping = mappings_.anonymous().find(thread.stack_pointer);
    add_stack_of(thread.thread_pointer);
    if (mapping != nullptr && mapping == &mappings_.anonymous().all().back())
      found_stacks_.push_back(*mapping);
  }
  attempt([&] {
    for_each_thread(
        runtime_, [&](Address thread) { add_stack_of(word(thread + runtime_.layout.thread_id)); });
  });
  for_each_unclaimed([&](Range range) {
    const Range top{range.end - std::min(range.size(), kPage), range.end};
    if (mappings_.resident_in(top) == 0) return;
    attempt([&] {
      for (Address at = align_up(top.begin, kRecordAlignment); at < top.end;
           at += kRecordAlignment) {
        if (word(at) == at && word(at + 2 * kWord) == at) add_stack_of(at);
      }
    });
  });
  std::ranges::sort(found_stacks_, {}, &Range::begin);
  for (const Range& stack : found_stacks_) {
    const bool overlaps = !stacks.empty() && stack.begin < stacks.back().end;
    if (overlaps || mallocs_.regions().find(stack.end - 1) != nullptr) continue;
    stacks.push_back(stack);
    ledger.stacks += mappings_.resident_in(stack);
  }
}

void Inventory::add_stack_of(Address thread_pointer) {
  attempt([&] {
    const Range stack = stack_of_thread(runtime_.memory, thread_pointer);
    if (stack.size() > 0) found_stacks_.push_back(stack);
  });
}

void Inventory::for_each_unclaimed(FunctionRef<void(Range)> visit) const {
  for (const Range& range : mappings_.anonymous().all()) {
    for_each_gap(range, Ranges(pymalloc_.arenas()), [&](Range part) {
      for_each_gap(part, mallocs_.regions(),
                   [&](Range rest) { for_each_gap(rest, Ranges(stacks.span()), visit); });
    });
  }
}

}  // namespace gcdump::walker
