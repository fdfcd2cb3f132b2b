// Every object met so far: its position in the dump, and what the walk has learnt about it.
#pragma once

#include <cstdint>
#include <functional>
#include <numeric>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/shadow.h"
#include "capture/walker/interpreter/objects.h"
#include "support/containers/page_vector.h"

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
  // A young census is of generation 0, and of what that refers to. `resident` is the size of the
  // target, or any upper bound.
  Census(Ranges memory, uint64_t resident, bool young)
      : memory_(memory), young_(young), shadow_(resident) {}
  Census(const Census&) = delete;
  Census& operator=(const Census&) = delete;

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
    const uint32_t entry = entry_of(address);
    return entry < kFirstPosition ? kNowhere : entry - kFirstPosition;
  }

  // Gives a new address the next position. kNowhere if no object can lie there.
  Position add(Address address) {
    const uint32_t* entry = is_pointer(address) ? shadow_.find(address) : nullptr;
    if (entry != nullptr && is_entry_of(*entry, address) && *entry >> kWordBits != kBuffer)
      return (*entry >> kWordBits) - kFirstPosition;
    return find_or_append(address);
  }

  // For a node that is no object. It gets the first unused address from this one on, which need
  // not be readable.
  Position add_stand_in(Address address);

  // Notes an allocation that is a part of another object, however much it looks like one itself.
  void add_buffer(Address address) {
    if (!has_object_or_buffer(address)) set_entry(address, kBuffer);
  }
  bool has_object_or_buffer(Address address) const { return entry_of(address) != 0; }

  void expect(Address address) const {
    if (is_pointer(address)) prefetch(reinterpret_cast<Address>(shadow_.find(address)));
  }

  // How many of an object's references have a known holder.
  void account(Position position) { ++accounted_[position]; }
  void expect_account(Position position) const {
    prefetch(reinterpret_cast<Address>(&accounted_[position]));
  }
  uint32_t accounted(Position position) const { return accounted_[position]; }
  bool has_spare_count(Position position) const {
    return refcount(address(position)) > accounted(position);
  }

  // As a collection would see it.
  int64_t refcount(Address object) const {
    if (!SplitHeader::is_in_use()) return refcount_of(object);
    const int64_t count = SplitHeader(object).count();
    return count == UINT32_MAX ? count : std::max<int64_t>(count + corrections_.get(object), 0);
  }
  void correct_refcount(Address object, int64_t change) {
    if (object != 0) corrections_[object] += change;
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
  // The shadow has an entry for each 32 bytes of the target.
  // Its low bits say at which of those four words the object starts. The few objects that share
  // their 32 bytes with another are in `crowded_`.
  static constexpr int kGrainBits = 5;
  static constexpr int kWordBits = 2;
  static constexpr uint32_t kBuffer = 1;
  static constexpr uint32_t kFirstPosition = 2;
  static constexpr Position kMostObjects = (UINT32_MAX >> kWordBits) - kFirstPosition;

  static uint32_t word_in_grain(Address address) { return address / kWord % (1 << kWordBits); }
  static bool is_entry_of(uint32_t entry, Address address) {
    return entry != 0 && entry % (1 << kWordBits) == word_in_grain(address);
  }

  // 0, kBuffer, or the position counted from kFirstPosition.
  uint32_t entry_of(Address address) const {
    const uint32_t* entry = is_pointer(address) ? shadow_.find(address) : nullptr;
    if (entry == nullptr || *entry == 0) return 0;
    return is_entry_of(*entry, address) ? *entry >> kWordBits : crowded_.get(address);
  }
  bool set_entry(Address address, uint32_t value);
  Position find_or_append(Address address);

  Ranges memory_;
  bool young_;
  Position tracked_count_ = 0;
  Shadow<uint32_t, kGrainBits> shadow_;
  HashMap<uint32_t> crowded_;
  HashMap<int64_t> corrections_;
  PageVector<Address> addresses_;
  PageVector<uint32_t> accounted_;
  PageVector<uint8_t> marks_;
  Position described_ = 0;
};

}  // namespace gcdump::walker
