#include "capture/walker/native/accounting.h"

#include <functional>
#include "capture/walker/interpreter/threads.h"
#include "formats/labels.h"

namespace gcdump::walker {

void Accounting::find_owners(std::span<const Position> holders, Describer& describer) {
  reserve_interpreter();
  ownership_.add_objects(holders);
  ownership_.spread();
  spread_from_variables();
  add_up_blocks();
  for (const Position holder : holders) attempt([&] { charge_for_tail(holder); });
  charges_.assign(ownership_.owners(), describer);
}

// An object may have been allocated with room behind it that its type does not declare.
void Accounting::charge_for_tail(Position holder) {
  const Address object = census_.address(holder);
  if (!inventory_.is_in_malloc(object)) return;
  const TypeInfo& type = types_.of(type_of(object));
  if (type.kind != Kind::kPlain || type.item_size != 0) return;
  const Address start = object - type.preheader;
  const Range tail{object + type.basic_size, start + malloc_size(interpreter_.memory, start)};
  if (tail.end < tail.begin + kPage / 8) return;
  const uint64_t bytes = std::min(mappings_.resident_in(tail), inventory_.ledger.objects);
  charges_.add(holder, bytes);
  inventory_.ledger.objects -= bytes;
  inventory_.ledger.native_owned += bytes;
}

// Many objects point at a thread's state, which leads to all that the interpreter has.
void Accounting::reserve_interpreter() {
  const OwnerIndex python = ownership_.add_library(names_.intern("the interpreter"));
  ownership_.reserve(interpreter_.state, python, true);
  attempt([&] {
    for_each_thread(interpreter_,
                    [&](Address thread) { ownership_.reserve(thread, python, true); });
  });
}

// A stack has many stale words, so it comes second.
void Accounting::spread_from_variables() {
  ownership_.add_reserved();
  for (const Image& image : mappings_.images()) {
    if (image.name.starts_with("_walker.")) continue;  // it points at its own tables
    ownership_.add_variables(image.variables,
                             ownership_.add_library(names_.intern(Text(image.name).view())));
  }
  ownership_.spread();
  ownership_.follow_inner_pointers();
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
    Owner& owner = ownership_.owners()[block.owner];
    if (owner.kind == Owner::kObject || owner.kind == Owner::kShared) {
      owner.bytes += bytes;
      owner.block = block.begin;
      ledger.native_owned += bytes;
    } else if (block.kind == NativeBlock::kFile) {
      ledger.files += bytes;
    } else {
      const size_t header = block.kind == NativeBlock::kChunk ? kChunkHeader : 0;
      add_to_group({owner.first, block.range().size() + header, 1, bytes});
    }
  }
}

void Accounting::add_to_group(Group part) {
  constexpr int kLibraryShift = 40;
  uint32_t& number = group_numbers_[(uint64_t{part.library} << kLibraryShift ^ part.size) * 4 +
                                    (part.is_mapped ? 2 : 1)];
  if (number == 0) {
    groups_.push_back(part);
    number = groups_.size();
  } else {
    groups_[number - 1].count += part.count;
    groups_[number - 1].bytes += part.bytes;
  }
}

// What they report has to be somewhere, so it is taken from the anonymous maps as far as they go.
void Accounting::ask_objects(std::span<const Position> holders) {
  constexpr uint64_t kWorthAsking = 2 << 20;
  uint64_t available = 0;
  for (const AnonymousMap& map : inventory_.maps) available += map.resident;
  if (available < kWorthAsking || !inventory_.uses_glibc) return;
  ReportedSizes sizes(interpreter_, types_);
  uint64_t wanted = 0;
  for (const Position holder : holders) {
    attempt([&] {
      const TypeInfo& type = types_.of(type_of(census_.address(holder)));
      if (type.c_sizeof == 0 || ownership_.has_extents(type)) return;
      const uint64_t extra = sizes.extra_of(census_.address(holder));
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
      add_to_group({ownership_.owners()[map.owner].first, 0, 1, map.resident, true});
  }
  write_groups(notes);
  ledger.estimated = mappings_.map().estimated;
  // The kernel's count of a running process lags a little behind its page tables.
  const uint64_t known = ledger.sum_of_parts();
  ledger.rss = std::max(rss, known + opaque + inventory_.damaged);
  ledger.unknown = ledger.rss - known;
  dump_writer::write_ledger(notes.lines(), ledger, other_allocator());
  for (const SparseArena& arena : inventory_.sparse_arenas) {
    dump_writer::write_sparse_arena(notes.lines(), arena.range.begin, arena.range.size(),
                                    arena.free);
  }
  charges_.write(notes);
  write_caveats(notes);
}

void Accounting::write_groups(Notes& notes) {
  constexpr uint64_t kFewestListedBytes = 32 << 10;
  for (size_t index = 0; index < groups_.size();
       ++index) {  // NOLINT(modernize-loop-convert): it grows
    const Group group = groups_[index];
    if (group.size == 0 || group.bytes >= kFewestListedBytes) continue;
    groups_[index].bytes = 0;
    add_to_group({group.library, 0, group.count, group.bytes});
  }
  for (const Group& group : groups_) {
    if (group.bytes == 0) continue;
    inventory_.ledger.native_other += group.bytes;
    dump_writer::write_unowned(notes.lines(), {names_.text(group.library), group.size, group.count,
                                               group.bytes, group.is_mapped});
  }
}

// Empty if Python's large blocks come from glibc.
std::string_view Accounting::other_allocator() const {
  const bool in_maps = std::ranges::any_of(inventory_.maps, &AnonymousMap::has_objects);
  if (inventory_.uses_glibc)
    return in_maps && inventory_.ledger.pymalloc_arenas == 0 ? "mimalloc" : "";
  for (const std::string_view name : {"jemalloc", "tcmalloc", "mimalloc", "musl"}) {
    for (const Image& image : mappings_.images()) {
      if (image.name.find(name) != std::string_view::npos) return name;
    }
  }
  return "a malloc that is not glibc's, or is damaged";
}

void Accounting::write_caveats(Notes& notes) const {
  if (const std::string_view name = other_allocator(); !name.empty()) {
    Text text("the process allocates with ");
    text.add(name).add(
        ", whose memory counts as unknown; gcdump cannot show who owns native memory or how much "
        "is free, and cannot find leaked objects that nothing refers to");
    if (inventory_.ledger.pymalloc_arenas > 0) text.add(" if they are over 512 B");
    notes.add_caveat(text.view(), false);
  } else if (inventory_.damaged > 0 || !inventory_.has_all_heaps) {
    notes.add_caveat(
        "a part of malloc's heap is damaged, or was being changed, so it counts as unknown", false);
  }
}

}  // namespace gcdump::walker
