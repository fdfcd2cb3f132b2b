#include "capture/walker/native/ownership.h"

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {
namespace {

using Evidence = Owner::Evidence;

// But for a tag, or a header that a wrapper of malloc puts first.
bool is_start_of(const NativeBlock& block, Address address) {
  return address - block.begin <= 2 * kWord;
}

// Padding after a small 32-bit field keeps the upper half of whatever pointer was there before.
// Code objects and compiled patterns have such words by the thousand, and all of them point at
// whatever happens to lie around a multiple of 4 GiB.
bool may_be_half_stale(Address value) {
  constexpr int32_t kSmallNumber = 1 << 16;
  const auto lower_half = static_cast<int32_t>(value);
  return lower_half > -kSmallNumber && lower_half < kSmallNumber;
}

// A program that is not position-independent, such as Debian's Python, has malloc's heap at
// addresses so low that sizes, counters and flags point into it.
bool may_be_number(Address value) { return value >> 32 == 0; }

// Such as the constant 1 << 30.
bool is_round_number(Address value) { return may_be_number(value) && value % (1 << 16) == 0; }

// The word after a pointer, if that could be the length of a buffer, and else 0.
size_t length_after(Address at, Address end) {
  const size_t length = at + 2 * kWord <= end ? word(at + kWord) : 0;
  return length >= kPage / 4 ? length : 0;
}

// No allocator's header says where it begins and ends.
bool is_mapped(const NativeBlock& block) {
  return block.kind == NativeBlock::kExtent || block.kind == NativeBlock::kFile;
}

uint64_t key_of_pair(OwnerIndex one, OwnerIndex other) { return uint64_t{one} << 32 | other; }

}  // namespace

OwnerIndex Ownership::add(Owner owner) {
  if (owners_.empty()) owners_.push_back({});
  owners_.push_back(owner);
  return owners_.size() - 1;
}

void Ownership::reserve(Address address, OwnerIndex library, bool followed) {
  NativeBlock* block = inventory_.blocks.find(address);
  if (block == nullptr || block->owner != 0) return;
  block->owner = library;
  if (followed) reserved_.push_back(inventory_.blocks.index_of(*block));
}

void Ownership::add_objects(std::span<const Position> holders) {
  constexpr size_t kAhead = 16;
  for (size_t index = 0; index < holders.size(); ++index) {
    if (index + kAhead < holders.size()) prefetch(census_.address(holders[index + kAhead]));
    attempt([&] { scan_object(holders[index]); });
  }
  // They come last, so that none marks a buffer in the middle of a real one.
  for (const ObjectField field : doubtful_fields_)
    attempt([&] { follow_field(field, types_.of(type_of(census_.address(field.holder)))); });
}

void Ownership::follow_inner_pointers() {
  reach_ = Reach::kMiddles;
  for (const bool of_libraries : {false, true}) {
    for (const InnerPointer& pointer : put_off_) {
      if ((owners_[pointer.from].kind == Owner::kLibrary) != of_libraries) continue;
      attempt([&] { claim(inventory_.blocks.all()[pointer.block], pointer.from); });
    }
    spread();
  }
  yield_to_dependencies();
  reach_ = Reach::kMaps;
}

void Ownership::put_off(const NativeBlock& block, OwnerIndex owner) {
  const uint32_t index = inventory_.blocks.index_of(block);
  if (!std::exchange(is_put_off_[key_of_pair(owner, index)], true))
    put_off_.push_back({index, owner});
}

void Ownership::scan_object(Position holder) {
  const Address object = census_.address(holder);
  const TypeInfo& type = types_.of(type_of(object));
  if (type.kind == Kind::kInt) {
    const Address value = small_natural(interpreter_.layout, object);
    NativeBlock* block = inventory_.blocks.find(value);
    if (block == nullptr || is_round_number(value)) return;
    const bool is_start = is_start_of(*block, value);
    if (!is_start && may_be_number(value)) return;
    const Evidence evidence = is_start ? Evidence::kIntAtStart : Evidence::kIntInMiddle;
    return claim_for_object(*block, add({Owner::kObject, evidence, holder}));
  }
  for (Address at = object + kObjectHeader; at + kWord <= object + type.basic_size; at += kWord) {
    if (word(at) < kPage || at - object == static_cast<size_t>(type.weak_list_offset)) continue;
    if (may_be_half_stale(word(at))) {
      if (inventory_.blocks.find(word(at)) != nullptr || inventory_.map_at(word(at)) != nullptr)
        doubtful_fields_.push_back({holder, at});
    } else {
      follow_field({holder, at}, type);
    }
  }
}

void Ownership::follow_field(ObjectField field, const TypeInfo& type) {
  const Address end = census_.address(field.holder) + type.basic_size;
  const OwnerIndex owner = add({.kind = Owner::kObject, .first = field.holder});
  NativeBlock* block = block_for(field.at, end, owner);
  const Address value = word(field.at);
  if (block == nullptr || (is_round_number(value) && value != block->begin))
    return owners_.truncate(owner);
  if (!is_start_of(*block, value)) {
    // The interpreter's own types leave stale words in their fields, and need no inner pointer.
    if (!type.has_unknown_words) return owners_.truncate(owner);
    owners_[owner].evidence = Evidence::kMiddle;
    if (may_be_number(value)) return put_off(*block, owner);
  } else if (const size_t length = length_after(field.at, end);
             is_mapped(*block) && length != 0 && length <= block->range().size() + kPage) {
    owners_[owner].evidence = Evidence::kStartAndLength;
  }
  // What a lock leaves unused of its block is stale.
  if (type.kind == Kind::kLock && block->owner == 0) block->owner = owner;
  claim_for_object(*block, owner);
}

void Ownership::claim_for_object(NativeBlock& block, OwnerIndex owner) {
  claim(block, owner);
  block.is_root = block.is_fresh;
}

void Ownership::spread() {
  const auto block_at = [&](size_t place) -> NativeBlock& {
    return inventory_.blocks.all()[queue_[place]];
  };
  const auto has_map = [&] { return reach_ == Reach::kMaps && !reached_maps_.empty(); };
  while (done_ < queue_.size() || has_map()) {
    const size_t step_end = queue_.size();
    for (size_t place = done_; place < step_end; ++place) block_at(place).is_fresh = false;
    for (; done_ < step_end; ++done_) {
      if (done_ + 1 < step_end) prefetch(block_at(done_ + 1).begin);
      const NativeBlock block = block_at(done_);
      glimpses_ = block.glimpses;
      // A chunk goes on into the first word of the next one's header.
      const size_t overlap =
          block.kind == NativeBlock::kChunk && block.range().end % kPage != 0 ? kWord : 0;
      if (block.kind != NativeBlock::kFile)
        scan({block.begin, block.range().end + overlap}, block.owner);
    }
    while (has_map()) {
      const AnonymousMap& map = *reached_maps_.back();
      reached_maps_.truncate(reached_maps_.size() - 1);
      scan(map.range, map.owner);
    }
  }
}

void Ownership::scan(Range range, OwnerIndex owner) {
  const auto scan_part = [&](Range part) {
    for (Address at = align_up(part.begin, kWord); at + kWord <= part.end; at += kWord) {
      const Address value = word(at);
      if (value < kPage || value >> kAddressBits != 0 || is_within(value, range)) continue;
      NativeBlock* block = block_for(at, range.end, owner);
      if (block == nullptr) continue;
      const bool waits =
          reach_ == Reach::kStarts && block->owner == 0 && !is_start_of(*block, value);
      waits ? put_off(*block, owner) : claim(*block, owner);
    }
  };
  attempt([&] {
    if (range.size() <= kPage) return scan_part(range);
    mappings_.for_each_resident_page(range, scan_part);
  });
}

// The block that the word at `at` points into, in a struct that goes on until `end`.
NativeBlock* Ownership::block_for(Address at, Address end, OwnerIndex owner) {
  const Address value = word(at);
  NativeBlock* block = inventory_.blocks.find(value);
  if (may_be_half_stale(value)) {
    if (block != nullptr && block->begin != value) return nullptr;
    if ((block == nullptr || is_mapped(*block)) && length_after(at, end) == 0) return nullptr;
  }
  if (block != nullptr && (block->kind != NativeBlock::kExtent || block->begin != value))
    return block;
  AnonymousMap* map = inventory_.map_at(value);
  if (map == nullptr) return nullptr;
  if (owners_[owner].kind == Owner::kLibrary) {
    if (map->owner == 0) reached_maps_.push_back(map);
    if (map->lead == 0) map->owner = owner;
    map->lead += map->owner == owner ? 1 : -1;
    return nullptr;
  }
  NativeBlock* extent = add_extent(*map, at, end);
  if (extent == nullptr) return may_be_half_stale(value) ? nullptr : add_glimpse(*map, value);
  if (owners_[owner].kind == Owner::kObject) {
    types_with_extents_[type_of(census_.address(owners_[owner].first))] = true;
  }
  return extent;
}

// Memory from mmap, or from a library's own allocator, has no header that can be read. But whoever
// has such a buffer keeps its length right after the pointer.
NativeBlock* Ownership::add_extent(AnonymousMap& map, Address at, Address end) {
  constexpr size_t kAlignment = 64;
  Address begin = word(at);
  const size_t length = length_after(at, end);
  const bool is_buffer = begin % (map.is_opaque ? kPage : kAlignment) == 0 && length != 0 &&
                         length <= map.range.end - begin;
  const Address limit = begin + (is_buffer ? length : 0);
  // One struct may count items, and another the same buffer's bytes.
  while (const uint32_t known = extents_.get(begin)) {
    NativeBlock& first_part = inventory_.blocks.all()[known - 1];
    if (first_part.range().end + kPage > limit || first_part.words == 0) return &first_part;
    begin = first_part.range().end;
  }
  if (!is_buffer) return nullptr;
  const Range range{begin, begin + inventory_.blocks.unindexed_extent({begin, limit})};
  NativeBlock& extent = inventory_.blocks.add(range, NativeBlock::kExtent);
  map.resident -= std::min(map.resident, inventory_.resident_in(extent));
  extents_[begin] = inventory_.blocks.all().size();
  return &extent;
}

// The structs that lead to such a buffer may lie in the same allocator's memory.
NativeBlock* Ownership::add_glimpse(const AnonymousMap& map, Address begin) {
  constexpr size_t kGlimpse = 128;
  constexpr int kMostInARow = 7;
  if (map.is_opaque || begin % kWord != 0 || glimpses_ == kMostInARow || reach_ != Reach::kStarts)
    return nullptr;
  if (const uint32_t known = glimpsed_.get(begin)) return &inventory_.blocks.all()[known - 1];
  NativeBlock& block = inventory_.blocks.add({begin, std::min(begin + kGlimpse, map.range.end)},
                                             NativeBlock::kGlimpse);
  block.glimpses = glimpses_ + 1;
  glimpsed_[begin] = inventory_.blocks.all().size();
  return &block;
}

void Ownership::claim(NativeBlock& block, OwnerIndex owner) {
  if (block.owner == owner) return;
  if (block.owner == 0) {
    block.owner = owner;
    block.is_fresh = true;
    return queue_.push_back(inventory_.blocks.index_of(block));
  }
  if (owners_[owner].kind == Owner::kLibrary) return;
  if (block.is_fresh) {
    block.owner = share(block.owner, owner);
  } else if (block.is_root && !std::exchange(met_[key_of_pair(owner, block.owner)], true)) {
    contacts_.push_back({owner, block.owner});
  }
}

OwnerIndex Ownership::share(OwnerIndex one, OwnerIndex other) {
  const Owner& a = owners_[one];
  const Owner& b = owners_[other];
  if (a.kind == Owner::kShared && a.second == other) return one;
  const bool same = a.kind == Owner::kObject && b.kind == Owner::kObject && a.first == b.first;
  if (same || refers_to(other, one)) return one;
  if (refers_to(one, other)) return other;
  // Such as a cursor into a buffer that was freed, and whose place another object's block has now.
  if (a.evidence != b.evidence) return a.evidence < b.evidence ? one : other;
  if (const OwnerIndex known = shared_.get(key_of_pair(one, other))) return known;
  const auto eldest = [](const Owner& owner) {
    return owner.kind == Owner::kShared ? owner.eldest : owner.first;
  };
  const OwnerIndex both =
      add({Owner::kShared, a.evidence, one, other, std::min(eldest(a), eldest(b))});
  return shared_[key_of_pair(one, other)] = both;
}

// Whether one object has the other in a field, and so cannot outlive it.
bool Ownership::refers_to(OwnerIndex one, OwnerIndex other) const {
  if (owners_[one].kind != Owner::kObject || owners_[other].kind != Owner::kObject) return false;
  const Address object = census_.address(owners_[one].first);
  const Address wanted = census_.address(owners_[other].first);
  const Address end = object + peek<int64_t>(type_of(object) + kTypeBasicSize);
  for (Address at = object + kObjectHeader; at + kWord <= end; at += kWord) {
    if (word(at) == wanted) return true;
  }
  return false;
}

// An element points into its document's tree, and is nearer to much of it. But it holds the
// document, and the document leads to the same blocks, so they are the document's.
void Ownership::yield_to_dependencies() {
  constexpr int kMostRounds = 8;
  bool changed = true;
  for (int round = 0; round < kMostRounds && std::exchange(changed, false); ++round) {
    for (const Contact& contact : contacts_) {
      attempt([&] {
        if (!refers_to(contact.to, contact.from) || refers_to(contact.from, contact.to)) return;
        owners_[contact.to].first = owners_[contact.from].first;
        changed = true;
      });
    }
  }
}

}  // namespace gcdump::walker
