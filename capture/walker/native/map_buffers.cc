#include "capture/walker/native/map_buffers.h"

#include "capture/walker/native/stale_words.h"

namespace gcdump::walker {

NativeBlock* MapBuffers::add_extent(AnonymousMap& map, Address at, Address end) {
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

NativeBlock* MapBuffers::add_unsized_region(const AnonymousMap& map, Address begin, int depth) {
  constexpr size_t kAssumedSize = 128;
  constexpr int kMostInARow = 7;
  if (map.is_opaque || begin % kWord != 0 || depth == kMostInARow) return nullptr;
  if (const uint32_t known = unsized_.get(begin)) return &inventory_.blocks.all()[known - 1];
  NativeBlock& block = inventory_.blocks.add({begin, std::min(begin + kAssumedSize, map.range.end)},
                                             NativeBlock::kUnsizedRegion);
  block.unsized_depth = depth + 1;
  unsized_[begin] = inventory_.blocks.all().size();
  return &block;
}

}  // namespace gcdump::walker
