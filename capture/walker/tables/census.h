// Every object met so far: its position in the dump, and what the walk has learnt about it.
#pragma once

#include <cstdint>
#include <functional>
#include <numeric>

#include "capture/walker/interpreter/objects.h"
#include "support/page_vector.h"

namespace gcdump::walker {

using Position = uint32_t;
inline constexpr Position kNowhere = UINT32_MAX;

enum Mark : uint8_t {
  kNamespaceMark = 1,  // a dict whose keys are names
  kClosureMark = 2,    // a function's tuple of cells
  kAbsorbedMark = 4,   // a buffer that counts towards its owner's size
  kStrayMark = 8,      // found only by looking into the allocators' memory
  kSealedMark = 16,    // its references are left out on purpose
  kBrokenMark = 32,    // its tp_traverse has failed once
  kOwnedMark = 64,     // in a young walk: nothing older refers to it
  kRevisedMark = 128,  // something was learnt after it was described
};

class Census {
 public:
  // A young census is of generation 0, and of what that refers to.
  Census(Ranges memory, bool young) : memory_(memory), young_(young) {}
  Census(const Census&) = delete;
  Census& operator=(const Census&) = delete;
  ~Census();

  Position size() const { return addresses_.size(); }
  Address address(Position position) const { return addresses_[position]; }
  bool is_young() const { return young_; }

  // The objects on the collector's lists come first.
  void end_tracked() { tracked_count_ = size(); }
  Position tracked_count() const { return tracked_count_; }
  bool is_tracked(Position position) const { return position < tracked_count_; }
  std::span<const Address> tracked() const { return addresses_.span().first(tracked_count_); }

  // Whether the dump gives this object's references.
  bool is_expanded(Position position) const {
    return !has(position, kSealedMark) && (!young_ || has(position, kOwnedMark));
  }

  // Takes any word.
  Position find(Address address) const {
    const uint32_t* entry = is_pointer(address) ? shadow_entry(address) : nullptr;
    return entry == nullptr ? kNowhere : decode(*entry, address);
  }

  // Gives a new address the next position. kNowhere if no object can lie there.
  Position add(Address address) {
    if (!is_pointer(address)) return kNowhere;
    uint32_t* entry = shadow_entry(address);
    if (entry == nullptr && (entry = add_chunk(address)) == nullptr) return kNowhere;
    if (*entry <= kBuffer) {
      if (size() == kMostObjects) too_many_objects();
      addresses_.push_back(address);
      accounted_.push_back(0);
      marks_.push_back(0);
      *entry = size() << 1 | odd_word(address);
    }
    return decode(*entry, address);
  }

  // Notes an allocation that is a part of another object, however much it looks like one itself.
  void add_buffer(Address address) {
    uint32_t* entry = is_pointer(address) ? shadow_entry(address) : nullptr;
    if (entry == nullptr && is_pointer(address)) entry = add_chunk(address);
    if (entry != nullptr && *entry == 0) *entry = kBuffer;
  }
  bool has_object_or_buffer(Address address) const {
    const uint32_t* entry = is_pointer(address) ? shadow_entry(address) : nullptr;
    return entry != nullptr && (*entry == kBuffer || decode(*entry, address) != kNowhere);
  }

  void expect(Address address) const {
    if (is_pointer(address)) prefetch(reinterpret_cast<Address>(shadow_entry(address)));
  }

  // How many of an object's references have a known holder.
  void account(Position position) { ++accounted_[position]; }
  uint32_t accounted(Position position) const { return accounted_[position]; }
  bool has_spare_count(Position position) const {
    return refcount_of(address(position)) > accounted(position);
  }

  bool has(Position position, Mark mark) const { return marks_[position] & mark; }
  bool any_has(Position begin, Position end, Mark mark) const {
    return std::reduce(&marks_[begin], &marks_[end], uint8_t{0}, std::bit_or<uint8_t>()) & mark;
  }
  void set(Position position, Mark mark) { marks_[position] |= mark; }

  // Sets a mark that changes how the object is described, even if that has been done already.
  void hint(Position position, Mark mark) {
    if (position == kNowhere || has(position, mark)) return;
    set(position, mark);
    if (position < described_) set(position, kRevisedMark);
  }
  void forget_descriptions() {
    for (uint8_t& marks : marks_) marks &= ~kRevisedMark;
    described_ = 0;
  }
  void set_described(Position position) { described_ = std::max(described_, position + 1); }

 private:
  // The shadow has an entry for each 16 bytes of the target, the size of the smallest object, in
  // chunks that are mapped on demand. An entry is the position plus one, and then one bit for which
  // of the two words the object starts at.
  static constexpr uint32_t kBuffer = 1;  // which decodes to kNowhere
  static constexpr int kGrainBits = 4;
  static constexpr int kChunkBits = 26;
  static constexpr size_t kChunkEntries = size_t{1} << (kChunkBits - kGrainBits);
  static constexpr size_t kChunks = size_t{1} << (kAddressBits - kChunkBits);
  static constexpr Position kMostObjects = INT32_MAX;

  static uint32_t odd_word(Address address) { return address / kWord & 1; }
  static Position decode(uint32_t entry, Address address) {
    return (entry & 1) == odd_word(address) ? (entry >> 1) - 1 : kNowhere;
  }

  uint32_t* shadow_entry(Address address) const {
    uint32_t* chunk = directory_ == nullptr ? nullptr : directory_[address >> kChunkBits];
    return chunk == nullptr ? nullptr : chunk + (address >> kGrainBits) % kChunkEntries;
  }
  uint32_t* add_chunk(Address address);
  [[noreturn]] static void too_many_objects();

  Ranges memory_;
  bool young_;
  Position tracked_count_ = 0;
  uint32_t** directory_ = nullptr;
  PageVector<void*> chunks_;
  PageVector<Address> addresses_;
  PageVector<uint32_t> accounted_;
  PageVector<uint8_t> marks_;
  Position described_ = 0;
};

}  // namespace gcdump::walker
