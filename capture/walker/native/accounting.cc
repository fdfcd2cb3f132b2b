#include "capture/walker/native/accounting.h"

#include <functional>
#include "capture/walker/interpreter/numpy.h"
#include "capture/walker/interpreter/threads.h"
#include "formats/labels.h"

namespace gcdump::walker {

void Accounting::find_owners(std::span<const Position> holders,
                             std::span<const Guesser::BackPointer> back_pointers,
                             Range interpreter_variables) {
  held_.add_wrappers(back_pointers, inventory_.blocks);
  reserve_interpreter();
  ownership_.add_objects(holders);
  ownership_.spread();
  ownership_.add_objects(Ownership::Rank::kInt);
  ownership_.spread();
  // These often point into a library's global tables, so they compete with its variables.
  ownership_.add_objects(Ownership::Rank::kDefinition);
  spread_from_variables(interpreter_variables);
  add_up_blocks();
  for (const Position holder : holders) attempt([&] { charge_for_tail(holder); });
}

void Accounting::add_nodes(Notes& notes) {
  // What an object's own memory has of it is a pointer back to its owner.
  const auto is_sound = [&](HeldObjects::Pointer pointer) {
    const NativeBlock& block = ownership_.block_at(pointer.from);
    const Owner& owner = ownership_.owners()[block.owner];
    if (block.step != pointer.from) return false;
    return owner.kind == Owner::kLibrary ||
           (owner.kind == Owner::kShared ? owner.eldest : owner.first) != pointer.object;
  };
  held_.settle(is_sound,
               [&](SearchStep step) { return classes_.of(ownership_.block_at(step)).name != 0; });
  held_.add_self_references(describer_);
  charges_.assign(ownership_.owners(), nodes_);
  structures_.add_nodes(held_.pointers(), notes);
  nodes_.finish();
}

// An object may have been allocated with room behind it that its type does not declare.
void Accounting::charge_for_tail(Position holder) {
  const Address object = census_.address(holder);
  if (inventory_.mallocs().regions().find(object) == nullptr) return;
  const TypeInfo& type = types_.of(type_of(object));
  if (type.kind != Kind::kPlain || type.item_size != 0) return;
  const Address start = object - type.preheader;
  const Range tail{object + type.basic_size, start + inventory_.mallocs().size_at(start)};
  // Size classes leave up to a quarter of a block unused.
  if (tail.end < tail.begin + std::max<size_t>(kPage / 8, type.basic_size / 4)) return;
  const uint64_t bytes = std::min(mappings_.resident_in(tail), inventory_.ledger.objects);
  charges_.add(holder, bytes);
  inventory_.ledger.objects -= bytes;
  inventory_.ledger.native_owned += bytes;
}

// Many objects point at a thread's state, which leads to all that the interpreter has.
void Accounting::reserve_interpreter() {
  const OwnerIndex python = ownership_.add_library(names_.intern("the interpreter"));
  runtime_.for_each_interpreter(
      [&](const Interpreter& each) { ownership_.reserve(each.state, python, true); });
  // Where a thread's state has its allocator's heaps, it is a large part of what the thread costs.
  const OwnerIndex threads = runtime_.layout.thread_heaps == kNone
                                 ? python
                                 : ownership_.add_library(names_.intern(kThreadsLibrary));
  attempt([&] {
    for_each_thread(runtime_, [&](Address thread) { ownership_.reserve(thread, threads, true); });
  });
}

// A stack has many stale words, so it comes second.
void Accounting::spread_from_variables(Range interpreter_variables) {
  ownership_.add_reserved();
  for (const Image& image : mappings_.images()) {
    if (image.name.starts_with("_walker.")) continue;  // it points at its own tables
    const bool may_hold_objects = image.variables.begin != interpreter_variables.begin;
    ownership_.add_variables(
        image.variables,
        ownership_.add_library(names_.intern(Text(image.name).view()), may_hold_objects));
  }
  ownership_.spread();
  ownership_.follow_inner_pointers();
  ownership_.spread();
  ownership_.add_objects(Ownership::Rank::kUnheldWrapper);
  ownership_.spread();
  const OwnerIndex threads = ownership_.add_library(names_.intern(kThreadsLibrary));
  for (const Range& stack : inventory_.stacks) ownership_.add_variables(stack, threads);
  ownership_.spread();
  const OwnerIndex maps = ownership_.add_library(names_.intern("anonymous maps"));
  for (const AnonymousMap& map : inventory_.maps) {
    if (map.owner == 0) ownership_.add_variables(map.range, maps);
  }
  ownership_.spread();
}

void Accounting::add_up_blocks() {
  MemoryLedger& ledger = inventory_.ledger;
  for (const NativeBlock& block : inventory_.blocks.all()) {
    const uint64_t bytes = inventory_.resident_in(block);
    const bool is_shared_memory =
        block.kind == NativeBlock::kFile && mappings_.map().find(block.begin)->is_shared_memory();
    Owner& owner = ownership_.owners()[block.owner];
    if (owner.kind == Owner::kObject || owner.kind == Owner::kShared) {
      owner.bytes += bytes;
      owner.block = block.begin;
      ledger.native_owned += bytes;
      if (is_shared_memory) ledger.shared_owned += bytes;
    } else if (block.kind == NativeBlock::kFile) {
      ledger.files += bytes;
      if (is_shared_memory) ledger.shared_unowned += bytes;
    } else {
      const size_t header = block.kind == NativeBlock::kChunk ? kChunkHeader : 0;
      unowned_.add(
          {owner.first, block.range().size() + header, 1, bytes, false, classes_.of(block)});
    }
  }
}

void Accounting::ask_objects(std::span<const Position> holders, Notes& notes) {
  ask_for_sizes(holders);
  ask_views(holders, notes);
}

// Arrays, tensors and buffers of all libraries agree that `nbytes` is the size of their items. An
// object that keeps much more than that is a view of something larger.
void Accounting::ask_views(std::span<const Position> holders, Notes& notes) {
  constexpr size_t kMostAsked = 32 << 10;
  // A prime, so that it does not keep step with objects that were created in turns.
  constexpr size_t kStrideOfSample = 61;
  size_t seen = 0;
  for (const Position holder : holders) {
    attempt([&] {
      const Address object = census_.address(holder);
      const TypeInfo& type = types_.of(type_of(object));
      if (type.c_nbytes == 0) return;
      const bool may_be_view = type.kind == Kind::kNumpyArray
                                   ? !NumpyArray(object).owns_data()
                                   : charges_.of(holder) > 0 || charges_.is_sharer(holder) ||
                                         c_name_of(type.address) == "memoryview";
      if (!may_be_view || (++seen > kMostAsked && seen % kStrideOfSample != 0)) return;
      if (const std::optional<uint64_t> bytes = sizes_.bytes_of_items(object))
        views_.push_back({holder, *bytes});
    });
  }
  dump_writer::write_views(notes.lines(), views_.span());
}

// What they report has to be somewhere, so it is taken from the anonymous maps as far as they go.
void Accounting::ask_for_sizes(std::span<const Position> holders) {
  constexpr uint64_t kWorthAsking = 2 << 20;
  uint64_t available = 0;
  for (const AnonymousMap& map : inventory_.maps) available += map.resident;
  if (available < kWorthAsking || !inventory_.knows_malloc) return;
  uint64_t wanted = 0;
  for (const Position holder : holders) {
    attempt([&] {
      const TypeInfo& type = types_.of(type_of(census_.address(holder)));
      if (type.c_sizeof == 0 || ownership_.has_extents(type)) return;
      const uint64_t extra = sizes_.extra_of(census_.address(holder));
      const uint64_t found = charges_.of(holder);
      if (extra < 2 * found + kPage) return;
      reported_.push_back({holder, extra - found});
      wanted += extra - found;
    });
  }
  const double scale =
      std::min(1.0, static_cast<double>(available) / std::max<uint64_t>(wanted, 1));
  uint64_t taken = 0;
  for (const dump_writer::Charge& charge : reported_) {
    const auto bytes = std::min(static_cast<uint64_t>(charge.bytes * scale), available - taken);
    charges_.add(charge.object, bytes);
    taken += bytes;
  }
  inventory_.ledger.native_owned += taken;
  std::ranges::sort(inventory_.maps, std::greater(), &AnonymousMap::resident);
  for (AnonymousMap& map : inventory_.maps) {
    const uint64_t part = std::min(taken, map.resident);
    map.resident -= part;
    taken -= part;
  }
}

void Accounting::write(uint64_t rss, Notes& notes) {
  MemoryLedger& ledger = inventory_.ledger;
  uint64_t opaque = 0;
  for (const AnonymousMap& map : inventory_.maps) {
    if (map.is_opaque) opaque += map.resident;
    if (!map.is_opaque)
      unowned_.add({ownership_.owners()[map.owner].first, 0, 1, map.resident, true});
  }
  for (const AllocatorUsage& usage : inventory_.allocators) {
    const Text library(usage.allocator->library());
    unowned_.add({names_.intern(kAllocatorsLibrary), 0, 1, usage.bookkeeping, true});
    dump_writer::write_allocator(notes.lines(), {usage.allocator->name(), library.view(),
                                                 usage.in_use, usage.free, usage.delayed});
  }
  for (const MappedImage& image : inventory_.libraries)
    dump_writer::write_image(notes.lines(), Text(image.path).view(), image.resident);
  ledger.native_other = unowned_.write(notes);
  ledger.estimated = mappings_.map().estimated;
  // The kernel's count of a running process lags a little behind its page tables.
  const uint64_t known = ledger.sum_of_parts();
  ledger.rss = std::max(rss, known + opaque + inventory_.damaged);
  ledger.unknown = ledger.rss - known;
  dump_writer::write_ledger(notes.lines(), ledger, unreadable_allocator());
  for (const SparseArena& arena : inventory_.sparse_arenas) {
    dump_writer::write_sparse_arena(notes.lines(), arena.range.begin, arena.range.size(),
                                    arena.free);
  }
  charges_.write(notes);
  write_caveats(notes);
}

// The name of an allocator that cannot be read, if the process has one.
std::string_view Accounting::unreadable_allocator() const {
  if (inventory_.unreadable != nullptr) return inventory_.unreadable->name();
  const bool in_maps = std::ranges::any_of(inventory_.maps, &AnonymousMap::has_objects);
  if (inventory_.knows_malloc) {
    const bool has_other_objects = in_maps && inventory_.ledger.pymalloc_arenas == 0;
    return has_other_objects && inventory_.allocators.empty() ? "mimalloc" : "";
  }
  for (const std::string_view name : {"jemalloc", "tcmalloc", "mimalloc", "musl"}) {
    for (const Image& image : mappings_.images()) {
      if (image.name.find(name) != std::string_view::npos) return name;
    }
  }
  return "a malloc that is not glibc's, or is damaged";
}

void Accounting::write_caveats(Notes& notes) const {
  const std::string_view name = unreadable_allocator();
  if (inventory_.unreadable != nullptr) {
    const std::string_view path = inventory_.unreadable->library();
    Text text(path.substr(path.rfind('/') + 1));
    text.add(" allocates with a version or a build of ").add(name);
    notes.add_caveat(text.add(" that gcdump cannot read, so its memory counts as unknown").view(),
                     false);
  } else if (!name.empty()) {
    Text text("the process allocates with ");
    text.add(name).add(
        ", whose memory counts as unknown; gcdump cannot show who owns native memory or how much "
        "is free, and cannot find leaked objects that nothing refers to");
    if (inventory_.ledger.pymalloc_arenas > 0) text.add(" if they are over 512 B");
    notes.add_caveat(text.view(), false);
  } else if (inventory_.has_damage || !inventory_.has_all_heaps) {
    notes.add_caveat(
        "a part of malloc's heap could not be read, as when a thread is just changing it, so it "
        "counts as unknown",
        false);
  }
}

}  // namespace gcdump::walker
