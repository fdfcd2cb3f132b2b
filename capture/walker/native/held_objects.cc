#include "capture/walker/native/held_objects.h"

#include "capture/walker/discover/spare_counts.h"

namespace gcdump::walker {

void HeldObjects::add_wrappers(std::span<const Guesser::BackPointer> pointers,
                               NativeBlocks& blocks) {
  for (const Guesser::BackPointer& pointer : pointers) {
    wrappers_.push_back({pointer});
    NativeBlock* block = blocks.find(pointer.block);
    if (block == nullptr) continue;
    block->has_wrapper = true;
    wrapper_numbers_[block->begin] = wrappers_.size();
    if (census_.accounted(pointer.object) == 0) waiting_[pointer.object + 1ULL] = true;
  }
}

void HeldObjects::consider(Address at, Range block, SearchStep from) {
  // A count that is off by more than this is a leak of references, which stale words would blur.
  constexpr int64_t kMostSpareCounts = 16;
  // A struct may have a few borrowed pointers, but every item of a container holds a count.
  constexpr int64_t kCostOfMiss = 8;
  const Position position = census_.find(word(at));
  if (position == kNowhere || census_.has(position, kBrokenMark)) return;
  const Address object = word(at);
  // C code points at classes and constants without a count.
  if (is_type(object) || runtime_.is_immortal(object) || runtime_.is_compiled_in(object)) return;
  if (std::exchange(current_, from) != from) credit_ = 2 * kCostOfMiss;
  const int64_t spare = census_.refcount(object) - census_.accounted(position);
  credit_ += spare > 0 ? 1 : -kCostOfMiss;
  const bool is_name = is_str(object) && census_.accounted(position) > 0;
  if (spare > 0 && spare <= kMostSpareCounts && !is_name && !is_registry_entry(at, block, object))
    add({from, position, credit_ < 0});
}

// pybind11 and nanobind have a table from each C++ object to its Python object, which holds no
// count. The key comes just before the value, and the Python object contains it or points at it.
bool HeldObjects::is_registry_entry(Address at, Range block, Address object) const {
  constexpr FieldOffset kMostFieldBytes{64};
  if (at == block.begin) return false;
  const Address key = word(at - kWord);
  if (!is_pointer(key) || census_.find(key) != kNowhere) return false;
  const size_t size = word(type_of(object) + kTypeBasicSize);
  if (key - object < size) return true;
  if (flags_of(type_of(object)) & (kListFlag | kTupleFlag | kDictFlag)) return false;
  for (size_t offset = kObjectHeader; offset + kWord <= std::min<size_t>(size, kMostFieldBytes);
       offset += kWord) {
    if (word(object + offset) == key) return true;
  }
  return false;
}

// When a missing Py_DECREF has leaked many objects, stale words point at a few of them. So an
// untyped block counts only if native memory explains most of the unheld objects of that type.
void HeldObjects::drop_stale_pointers(FunctionRef<bool(SearchStep)> is_typed) {
  constexpr int64_t kFewUnexplained = 20;
  const auto type_at = [&](Position position) { return type_of(census_.address(position)); };
  bool any = false;
  for (const Pointer& pointer : pointers_) {
    if (pointer.is_among_stale || census_.accounted(pointer.object) != 0 ||
        std::exchange(is_matched_[pointer.object + 1ULL], true))
      continue;
    balance_[type_at(pointer.object)] += 2;
    any = true;
  }
  for (Position position = 0; any && position < census_.size(); ++position) {
    if (census_.accounted(position) != 0 || census_.has(position, kBrokenMark)) continue;
    attempt([&] {
      if (has_count_for_a_guess(runtime_, census_, position)) --balance_[type_at(position)];
    });
  }
  pointers_.set_end(std::remove_if(pointers_.begin(), pointers_.end(), [&](Pointer pointer) {
    return (pointer.is_among_stale || balance_.get(type_at(pointer.object)) < -kFewUnexplained) &&
           !is_typed(pointer.from);
  }));
}

void HeldObjects::settle(FunctionRef<bool(Pointer)> is_sound,
                         FunctionRef<bool(SearchStep)> is_typed) {
  pointers_.set_end(std::remove_if(pointers_.begin(), pointers_.end(),
                                   [&](Pointer pointer) { return !is_sound(pointer); }));
  drop_stale_pointers(is_typed);
  size_t kept = 0;
  for (const Pointer pointer : pointers_) {
    if (!census_.has_spare_count(pointer.object)) continue;
    census_.account(pointer.object);
    pointers_[kept++] = pointer;
  }
  pointers_.truncate(kept);
}

void HeldObjects::add_self_references(Describer& describer) {
  for (const auto& [pointer, is_block_shared] : wrappers_) {
    if (is_block_shared || pointer.is_tagged || !census_.has_spare_count(pointer.object)) continue;
    census_.account(pointer.object);
    describer.add_guess(pointer.object,
                        {census_.address(pointer.object), pointer.name, EdgeKind::kGuessed});
  }
}

}  // namespace gcdump::walker
