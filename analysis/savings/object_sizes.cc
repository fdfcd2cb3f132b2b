#include "analysis/savings/object_sizes.h"

#include <bit>

#include "collector/rules.h"

namespace gcdump {
namespace {

constexpr uint64_t kPointerBytes = 8;
constexpr uint64_t kTrackedHeaderBytes = 32;  // PyGC_Head and PyObject, or a longer PyObject
// A buffer this large has pages of its own, which are resident only once they are written.
constexpr uint64_t kOwnPagesBytes = 128 << 10;

// 0 for an object that is one allocation.
constexpr uint64_t fixed_part_of(Family family) {
  return family == Family::kList ? 56 : family == Family::kSet ? 216 : is_dict(family) ? 64 : 0;
}

}  // namespace

ObjectSizes::ObjectSizes(const Vocabulary& vocabulary)
    : vocabulary_(vocabulary),
      heap_(vocabulary.heap()),
      minor_(gcdump::minor_version(heap_.header())),
      has_pymalloc_(!heap_.memory().ledger || heap_.memory().ledger->figures.pymalloc_arenas > 0),
      is_free_threaded_(heap_.header().free_threaded) {}

// It has four sizes for each doubling. Of a large block, only the pages in use are resident.
uint64_t ObjectSizes::block_of_mimalloc(uint64_t bytes) {
  const uint64_t step = std::clamp<uint64_t>(std::bit_floor(bytes - 1) / 4, 16, 4096);
  return (bytes + step - 1) / step * step;
}

uint64_t ObjectSizes::of(ObjectIndex object) const {
  const Family family = vocabulary_.family(object);
  uint64_t size = heap_.size(object) - heap_.native_size(object);
  if (size >= kOwnPagesBytes) {
    size -= heap_.untouched_size(object);
    // A dump that does not say what is resident has no sample of values either. Between a half and
    // all of a dict's entries have been written.
    if (is_dict(family) && heap_.equal_values().empty()) size -= size / 5;
  }
  const uint64_t fixed = std::min(size, fixed_part_of(family));
  return block(fixed) + block(size - fixed);
}

// In 3.11 and 3.12 the values of the attributes are a second allocation.
uint64_t ObjectSizes::of_instance(ObjectIndex object, bool has_dict) const {
  uint64_t size = heap_.size(object) - heap_.native_size(object);
  if (has_dict || minor_ <= 10) return block(size);
  if (heap_.header().source == "portable") {
    // That dumper cannot measure the values. They have room for one more, which is as many as the
    // references to them and to the class. Each has a byte for its place in their order.
    const uint64_t room = heap_.edges(object).size();
    size += (room + (minor_ >= 13 ? 1 : 0) + (room + 7) / 8) * kPointerBytes;
  }
  if (minor_ >= 13) return block(size);
  const uint64_t fixed = std::min<uint64_t>(size, minor_ == 11 ? 56 : 48);
  return block(fixed) + block(size - fixed);
}

uint64_t ObjectSizes::length_of_string(ObjectIndex object) const {
  const uint64_t empty = (minor_ <= 11 ? 49 : 41) + header_growth();
  return std::max(heap_.size(object), empty) - empty;
}

uint64_t ObjectSizes::with_slots(uint64_t attributes, bool has_weak_references) const {
  const uint64_t weak_words = !has_weak_references ? 0 : minor_ <= 11 ? 1 : 2;
  return block(kTrackedHeaderBytes + (attributes + weak_words) * kPointerBytes);
}

// It has a length, a spare item, and from 3.14 a cached hash.
uint64_t ObjectSizes::named_tuple(uint64_t fields) const {
  return block(kTrackedHeaderBytes + (fields + (minor_ >= 14 ? 3 : 2)) * kPointerBytes);
}

uint64_t ObjectSizes::array(uint64_t numbers) const {
  constexpr uint64_t kFixedBytes = 80;
  constexpr uint64_t kNumberBytes = 8;
  // An array that grows by appending has up to a sixteenth to spare.
  return block(kFixedBytes) + block((numbers + numbers / 32) * kNumberBytes);
}

uint64_t ObjectSizes::rebuilt(Family family, uint64_t items, bool has_only_str_keys) const {
  const uint64_t buffer = family == Family::kList  ? items * kPointerBytes
                          : family == Family::kSet ? set_table(items)
                                                   : dict_table(items, has_only_str_keys);
  return block(fixed_part_of(family)) + block(buffer);
}

uint64_t ObjectSizes::dict_table(uint64_t items, bool has_only_str_keys) const {
  if (items == 0) return 0;
  const uint64_t slots = std::max<uint64_t>(8, std::bit_ceil((items * 3 + 1) / 2));
  const uint64_t index = slots * (slots <= 0xff ? 1 : slots <= 0xffff ? 2 : 4);
  const uint64_t entry = (minor_ >= 11 && has_only_str_keys ? 2 : 3) * kPointerBytes;
  const uint64_t entries = items * entry >= kOwnPagesBytes ? items : slots * 2 / 3;
  return (minor_ >= 11 ? 32 : 40) + index + entries * entry;
}

// Up to four items fit in the set itself.
uint64_t ObjectSizes::set_table(uint64_t items) const {
  return items <= 4 ? 0 : std::bit_ceil(2 * items + 1) * 2 * kPointerBytes;
}

}  // namespace gcdump
