#include "capture/walker/discover/guesser.h"

#include <utility>

#include "capture/walker/base/guard.h"
#include "capture/walker/discover/spare_counts.h"
#include "capture/walker/discover/strays.h"
#include "capture/walker/interpreter/modules.h"
#include "capture/walker/interpreter/numpy.h"

namespace gcdump::walker {

void Guesser::catch_up(std::span<const Position> holders) {
  for (; done_ < holders.size(); ++done_) {
    holder_ = holders[done_];
    const Address object = census_.address(holder_);
    candidates_.clear();
    attempt([&] { scan(object, TypeInfo(types_.of(type_of(object)))); });
    if (!candidates_.empty()) attempt([&] { accept_candidates(holder_); });
  }
}

void Guesser::scan(Address object, const TypeInfo& type) {
  if (type.kind == Kind::kType && !(flags_of(object) & kHeapTypeFlag)) return;
  // nanobind allocates less than its type says for an object whose C++ part lies elsewhere.
  const Address start = object - type.preheader;
  const size_t allocated = pymalloc_.contains(start) ? pymalloc_.allocation_size(start) : 0;
  const int32_t end = allocated == 0
                          ? type.unknown_end
                          : std::min<int32_t>(type.unknown_end, allocated - type.preheader);
  for (int32_t offset = std::max<int32_t>(type.unknown_begin, kObjectHeader); offset + kWord <= end;
       offset += kWord) {
    const Address value = word(object + offset);
    if (offset == type.weak_list_offset || !is_pointer(value)) continue;
    if (consider(value, Source::kField, offset)) continue;
    const size_t size = allocation_size(value);
    if (size == 0) continue;
    // The search for strays can miss a chunk, such as that of a long string.
    if (!pymalloc_.contains(value) &&
        Strays(runtime_, census_, types_).unlisted_object_in(value, size) == value) {
      census_.add(value);
      consider(value, Source::kField, offset);
    } else {
      scan_block(value, size, Source::kBlock, offset);
    }
  }
  if (type.kind == Kind::kPlain && type.item_size > 0 && type.item_size % kWord == 0) {
    scan_block(object + type.basic_size, length_of(object) * type.item_size, Source::kRecord, 0);
  } else if (type.kind == Kind::kModule) {
    const Module module(runtime_.layout, object);
    if (module.state() != 0)
      scan_block(module.state(), module.state_size(), Source::kModuleState, 0);
  } else if (type.kind == Kind::kNumpyArray) {
    const NumpyArray array(object);
    // The fields of a record need not be aligned.
    if (array.holds_mixed_records())
      scan_block(array.data(), array.owned_bytes(), Source::kRecord, 0, 1);
  }
}

size_t Guesser::allocation_size(Address address) const {
  return pymalloc_.contains(address) ? pymalloc_.allocation_size(address)
                                     : mallocs_.size_at(address);
}

void Guesser::scan_block(Address start, size_t size, Source source, int32_t offset, size_t step) {
  // A buffer of plain data may be huge. An empty slot says less about that than other bytes do.
  constexpr size_t kPatience = 16 << 10;
  constexpr size_t kCostOfData = 32;
  if (size < kWord || std::exchange(scanned_[start], true)) return;
  const Address last = start + runtime_.memory.extent(start, size) - kWord;
  size_t misses = 0;
  for (Address at = start; at <= last && misses < kPatience; at += step) {
    const Address value = word(at);
    if (source == Source::kBlock && is_back_pointer(value, {start, start + size}, offset)) continue;
    misses = consider(value, source, offset) ? 0 : misses + (value == 0 ? 1 : kCostOfData);
  }
}

bool Guesser::is_back_pointer(Address value, Range block, int32_t offset) {
  constexpr size_t kLargestStruct = 1024;
  if ((value & ~Address{1}) != census_.address(holder_) || block.size() > kLargestStruct)
    return false;
  if (has_count_for_a_guess(runtime_, census_, holder_)) {
    const Name name =
        name_of({holder_, Source::kBlock, offset}, types_.of(type_of(value & -kWord)));
    back_pointers_.push_back({holder_, block.begin, name, value % 2 != 0});
  }
  return true;
}

// Whether the word is an object's address.
bool Guesser::consider(Address value, Source source, int32_t offset) {
  const Position target = census_.find(value);
  if (target == kNowhere) return false;
  if (has_count_for_a_guess(runtime_, census_, target))
    candidates_.push_back({target, source, offset});
  return true;
}

void Guesser::accept_candidates(Position holder) {
  describer_.describe(holder, holder + 1);
  const TypeInfo& type = types_[describer_.rows()[0].type];
  References& known = describer_.references();
  known.reopen();
  for (const Candidate& candidate : candidates_) {
    const Address target = census_.address(candidate.target);
    const Name name = name_of(candidate, type);
    if (known.claim(target, name, Hold::kUncertain) || !census_.has_spare_count(candidate.target)) {
      continue;
    }
    census_.account(candidate.target);
    describer_.add_guess(holder, {target, name, EdgeKind::kGuessed});
  }
}

Name Guesser::name_of(const Candidate& candidate, const TypeInfo& type) {
  if (candidate.source == Source::kModuleState) return names_.literal("<module state>");
  if (candidate.source == Source::kRecord) return names_.literal("[*]");
  if (candidate.source == Source::kField) {
    for (const Field& field : types_.fields(type)) {
      if (field.offset == candidate.offset) return field.name;
    }
  }
  Text text(candidate.source == Source::kField ? "<C field at +" : "<buffer of C field at +");
  return names_.name(text.add_number(candidate.offset).add(">").view());
}

}  // namespace gcdump::walker
