#include "capture/walker/native/ownership.h"

#include "capture/walker/interpreter/objects.h"
#include "capture/walker/native/stale_words.h"

namespace gcdump::walker {
namespace {

using Evidence = Owner::Evidence;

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
  block->step = kNoStep;
  if (followed) reserved_.push_back(inventory_.blocks.index_of(*block));
}

void Ownership::add_reserved() {
  for (const uint32_t index : reserved_) {
    NativeBlock& block = inventory_.blocks.all()[index];
    take(block, {block.owner});
  }
}

void Ownership::add_objects(std::span<const Position> holders) {
  constexpr size_t kAhead = 16;
  for (size_t index = 0; index < holders.size(); ++index) {
    if (index + kAhead < holders.size()) prefetch(census_.address(holders[index + kAhead]));
    attempt([&] {
      const Position holder = holders[index];
      const TypeInfo& type = types_.of(type_of(census_.address(holder)));
      const std::optional<Rank> rank = rank_of(holder, type);
      rank ? waiting_[static_cast<size_t>(*rank)].push_back(holder) : scan_fields(holder, type);
    });
  }
  follow_doubtful_fields();
}

std::optional<Ownership::Rank> Ownership::rank_of(Position holder, const TypeInfo& type) const {
  if (type.kind == Kind::kInt) return Rank::kInt;
  if (held_.is_held_only_through_block(holder)) return Rank::kUnheldWrapper;
  const bool is_function = !type.python_class && word(type.address + kTypeCall) != 0;
  if (is_function || type.kind == Kind::kType || type.kind == Kind::kCode) return Rank::kDefinition;
  return std::nullopt;
}

void Ownership::add_objects(Rank rank) {
  for (const Position holder : waiting_[static_cast<size_t>(rank)]) {
    attempt([&] {
      rank == Rank::kInt ? scan_int(holder)
                         : scan_fields(holder, types_.of(type_of(census_.address(holder))));
    });
  }
  follow_doubtful_fields();
}

// They come last, so that none marks a buffer in the middle of a real one.
void Ownership::follow_doubtful_fields() {
  for (const ObjectField field : doubtful_fields_)
    attempt([&] { follow_field(field, types_.of(type_of(census_.address(field.holder)))); });
  doubtful_fields_.clear();
}

void Ownership::follow_inner_pointers() {
  reach_ = Reach::kMiddles;
  for (const bool of_libraries : {false, true}) {
    for (const Pointer& pointer : put_off_) {
      const SearchStep step = pointer.source.step;
      if (step != kNoStep && block_at(step).step != step) continue;
      if ((owners_[pointer.source.owner].kind == Owner::kLibrary) != of_libraries) continue;
      attempt([&] { claim(inventory_.blocks.all()[pointer.block], pointer.source); });
    }
    spread();
  }
  yield_to_dependencies();
  reach_ = Reach::kMaps;
}

void Ownership::put_off(const NativeBlock& block, Source source) {
  const uint32_t index = inventory_.blocks.index_of(block);
  if (!std::exchange(is_put_off_[key_of_pair(source.owner, index)], true))
    put_off_.push_back({index, source});
}

void Ownership::scan_int(Position holder) {
  const Address value = small_natural(runtime_.layout, census_.address(holder));
  NativeBlock* block = inventory_.blocks.find(value);
  if (block == nullptr || is_round_number(value)) return;
  const bool is_start = is_start_of(*block, value);
  if (!is_start && may_be_number(value)) return;
  const Evidence evidence = is_start ? Evidence::kIntAtStart : Evidence::kIntInMiddle;
  claim_for_object(*block, {add({.kind = Owner::kObject, .evidence = evidence, .first = holder})});
}

// nanobind allocates less than its type says for an object whose C++ part lies elsewhere.
Address Ownership::end_of_fields(Position holder, const TypeInfo& type) const {
  const Address object = census_.address(holder);
  const size_t size =
      type.has_unknown_words ? inventory_.small_size_at(object - type.preheader) : 0;
  return std::min<Address>(object + type.basic_size,
                           size == 0 ? UINTPTR_MAX : object - type.preheader + size);
}

void Ownership::scan_fields(Position holder, const TypeInfo& type) {
  const Address object = census_.address(holder);
  const Address end = end_of_fields(holder, type);
  for (Address at = object + kObjectHeader; at + kWord <= end; at += kWord) {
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
  // Classes and code keep their objects where the walker knows to look.
  const bool may_hold = type.kind != Kind::kType && type.kind != Kind::kCode;
  const OwnerIndex owner =
      add({.kind = Owner::kObject, .may_hold_objects = may_hold, .first = field.holder});
  NativeBlock* block = block_for(field.at, end, {owner});
  const Address value = word(field.at);
  if (block == nullptr || (is_round_number(value) && value != block->begin))
    return owners_.truncate(owner);
  const Source source{owner, kNoStep, classes_.package_of(classes_.library_of_type(type.address))};
  if (!is_start_of(*block, value)) {
    // The interpreter's own types leave stale words in their fields, and need no inner pointer.
    if (!type.has_unknown_words) return owners_.truncate(owner);
    owners_[owner].evidence = Evidence::kMiddle;
    if (may_be_number(value)) return put_off(*block, source);
  } else if (const size_t length = length_after(field.at, end);
             block->is_mapped() && length != 0 && length <= block->range().size() + kPage) {
    owners_[owner].evidence = Evidence::kStartAndLength;
  }
  // What a lock leaves unused of its block is stale.
  if (type.kind == Kind::kLock && block->owner == 0) {
    block->owner = owner;
    block->step = kNoStep;
  }
  claim_for_object(*block, source);
}

void Ownership::claim_for_object(NativeBlock& block, Source source) {
  claim(block, source);
  block.is_root |= block.is_fresh;
}

void Ownership::spread() {
  const auto has_map = [&] { return reach_ == Reach::kMaps && !reached_maps_.empty(); };
  while (done_ < visits_.size() || has_map() || grant_rival_claims()) {
    spread_level();
    while (has_map()) {
      const AnonymousMap& map = *reached_maps_.back();
      reached_maps_.truncate(reached_maps_.size() - 1);
      scan(map.range, {map.owner});
    }
  }
}

void Ownership::spread_level() {
  const size_t level_end = visits_.size();
  for (size_t step = done_; step < level_end; ++step) block_at(step).is_fresh = false;
  for (; done_ < level_end; ++done_) {
    if (done_ + 1 < level_end) prefetch(block_at(done_ + 1).begin);
    const NativeBlock block = block_at(done_);
    // A chunk goes on into the first word of the next one's header.
    const size_t overlap =
        block.kind == NativeBlock::kChunk && block.range().end % kPage != 0 ? kWord : 0;
    if (block.kind != NativeBlock::kFile)
      scan({block.begin, block.range().end + overlap},
           {block.owner, static_cast<SearchStep>(done_), visits_[done_].package});
  }
}

// A stale word in one package's memory may lead into the vectors and tables of another, and is
// noticed only at the first C++ object after those. So the blocks on the way there go to a rival.
void Ownership::contest(SearchStep step) {
  for (; step != kNoStep && !visits_[step].is_contested; step = visits_[step].from) {
    if (block_at(step).is_root || classes_.of(block_at(step)).package != 0) return;
    visits_[step].is_contested = true;
  }
}

// What a block leads to follows it to its new owner. No block changes owners in this way twice.
bool Ownership::grant_rival_claims() {
  for (const Pointer& rival : rival_claims_) {
    NativeBlock& block = inventory_.blocks.all()[rival.block];
    const Visit visit = visits_[block.step];
    const bool has_lost_parent = visit.from != kNoStep && block_at(visit.from).step != visit.from;
    if (block.was_taken_over || !(visit.is_contested || has_lost_parent)) continue;
    block.was_taken_over = true;
    take(block, rival.source);
  }
  rival_claims_.clear();
  return done_ < visits_.size();
}

bool Ownership::is_foreign(const NativeBlock& block, Source source) {
  if (source.step == kNoStep ||
      (source.package == 0 && owners_[source.owner].kind == Owner::kLibrary))
    return false;
  const Package package = classes_.of(block).package;
  return package != 0 && package != source.package;
}

void Ownership::scan(Range range, Source source) {
  constexpr size_t kWindow = 64 * kWord;
  const auto scan_part = [&](Range part) {
    while (part.begin < part.end) {
      const Range window{part.begin, std::min(part.end, part.begin + kWindow)};
      // The start of a small block has a struct's fields, or the part of an array that is in use.
      const bool may_be_stale =
          source.step != kNoStep && (range.size() > kPage || window.begin - range.begin >= kWindow);
      if (!may_be_stale || !is_stale(window, range)) scan_words(window, range, source);
      part.begin = window.end;
    }
  };
  attempt([&] {
    if (range.size() <= kPage) return scan_part(range);
    mappings_.for_each_resident_page(range, scan_part);
  });
}

// Live pointers lead to the starts of blocks and objects. Where nearly all lead into free memory or
// into the middle of something, they are left over, and the few that hit a start do so by chance.
bool Ownership::is_stale(Range part, Range whole) const {
  constexpr int kFewestMisses = 8;
  int misses = 0;
  int hits = 0;
  for (Address at = align_up(part.begin, kWord); at + kWord <= part.end; at += kWord) {
    const Address value = word(at);
    if (!is_pointer(value) || is_within(value, whole) || may_be_number(value)) continue;
    if (const NativeBlock* block = inventory_.blocks.find(value)) {
      ++(is_start_of(*block, value) ? hits : misses);
    } else if (census_.has_object_or_buffer(value)) {
      ++hits;
    } else if (inventory_.is_in_allocator(value)) {
      ++misses;
    }
    if (hits > 2 * kFewestMisses) return false;
  }
  return misses >= kFewestMisses && misses > 3 * hits;
}

void Ownership::scan_words(Range part, Range whole, Source source) {
  const bool may_hold = may_hold_objects(source);
  for (Address at = align_up(part.begin, kWord); at + kWord <= part.end; at += kWord) {
    const Address value = word(at);
    if (value < kPage || value >> kAddressBits != 0 || is_within(value, whole)) continue;
    NativeBlock* block = block_for(at, whole.end, source);
    if (block == nullptr) {
      if (may_hold) held_.consider(at, whole, source.step);
      continue;
    }
    const bool is_start = is_start_of(*block, value);
    if (!is_start && is_unaligned_number(*block, value)) continue;
    if (block->has_wrapper && is_start) meet_wrapper(*block, source);
    bool waits = reach_ == Reach::kStarts && block->owner == 0 && !is_start;
    if (reach_ == Reach::kStarts && is_start && block->owner != source.owner &&
        is_foreign(*block, source)) {
      contest(source.step);
      if (block->owner != 0) continue;
      waits = true;
    }
    waits ? put_off(*block, source) : claim(*block, source);
  }
}

// discover/guesser.h has been through the blocks that objects point at.
bool Ownership::may_hold_objects(Source source) const {
  if (source.step == kNoStep) return false;
  const Owner& owner = owners_[source.owner];
  const NativeBlock& block = block_at(source.step);
  return owner.may_hold_objects && block.kind != NativeBlock::kUnsizedRegion &&
         (!block.is_root || block.has_wrapper || owner.evidence == Evidence::kMiddle);
}

void Ownership::meet_wrapper(const NativeBlock& block, Source source) {
  HeldObjects::Wrapper& wrapper = held_.wrapper_of(block);
  const Owner& owner = owners_[source.owner];
  if (owner.kind == Owner::kObject && owner.first == wrapper.pointer.object) return;
  wrapper.is_block_shared = true;
  if (source.step != kNoStep && owner.may_hold_objects)
    held_.add({source.step, wrapper.pointer.object});
}

// The block that the word at `at` points into, in a struct that goes on until `end`.
NativeBlock* Ownership::block_for(Address at, Address end, Source source) {
  const Address value = word(at);
  const OwnerIndex owner = source.owner;
  NativeBlock* block = inventory_.blocks.find(value);
  if (may_be_half_stale(value)) {
    if (block != nullptr && block->begin != value) return nullptr;
    if ((block == nullptr || block->is_mapped()) && length_after(at, end) == 0) return nullptr;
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
  NativeBlock* extent = buffers_.add_extent(*map, at, end);
  if (extent == nullptr) {
    if (may_be_half_stale(value) || reach_ != Reach::kStarts) return nullptr;
    const int depth = source.step == kNoStep ? 0 : block_at(source.step).unsized_depth;
    return buffers_.add_unsized_region(*map, value, depth);
  }
  if (owners_[owner].kind == Owner::kObject) {
    types_with_extents_[type_of(census_.address(owners_[owner].first))] = true;
  }
  return extent;
}

void Ownership::take(NativeBlock& block, Source source) {
  const Package package = classes_.of(block).package;
  block.owner = source.owner;
  block.step = visits_.size();
  block.is_fresh = true;
  visits_.push_back(
      {inventory_.blocks.index_of(block), source.step, package != 0 ? package : source.package});
}

void Ownership::claim(NativeBlock& block, Source source) {
  const OwnerIndex owner = source.owner;
  if (block.owner == owner) return;
  if (block.owner == 0) return take(block, source);
  if (reach_ == Reach::kStarts && source.package != 0 && !block.is_root && block.step != kNoStep &&
      visits_[block.step].package != source.package) {
    return rival_claims_.push_back({inventory_.blocks.index_of(block), source});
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
  const OwnerIndex both = add({Owner::kShared, a.evidence, a.may_hold_objects && b.may_hold_objects,
                               one, other, std::min(eldest(a), eldest(b))});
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
