// Notices an id that a dump defines twice.
#pragma once

#include <array>
#include <span>

#include "support/containers/flat_map.h"

namespace gcdump {

// Finds repeats among ids without a slot for each: neighbours in memory share a small bitmap.
class IdSet {
 public:
  // The place of the first id that was seen before, or ids.size().
  size_t add_all(std::span<const uint64_t> ids) {
    for (size_t at = 0; at < ids.size(); ++at) {
      const uint64_t slot = ids[at] >> kAlignmentBits & kSlotMask;
      uint64_t& word = bitmap_of(ids[at] & ~(kSlotMask << kAlignmentBits))[slot / 64];
      const uint64_t bit = uint64_t{1} << slot % 64;
      if ((word & bit) != 0) return at;
      word |= bit;
    }
    return ids.size();
  }

 private:
  static constexpr int kAlignmentBits = 4;
  static constexpr uint64_t kSlotMask = 1023;
  using Bitmap = std::array<uint64_t, (kSlotMask + 1) / 64>;

  Bitmap& bitmap_of(uint64_t key) {
    // Objects that follow each other come from a few of the allocator's pools in turn.
    auto& [recent_key, number] =
        recent_[key / ((kSlotMask + 1) << kAlignmentBits) % recent_.size()];
    if (number == 0 || recent_key != key) {
      uint32_t& known = numbers_[key];
      if (known == 0) {
        bitmaps_.extend(1);
        known = static_cast<uint32_t>(bitmaps_.size());
      }
      recent_key = key;
      number = known;
    }
    return bitmaps_[number - 1];
  }

  BigVector<Bitmap> bitmaps_;
  FlatMap<uint32_t> numbers_;  // of bitmaps, plus one
  std::array<std::pair<uint64_t, uint32_t>, 2048> recent_{};
};

}  // namespace gcdump
