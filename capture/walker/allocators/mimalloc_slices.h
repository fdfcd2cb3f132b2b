// The record that mimalloc 2 has for each slice of a segment. It starts with the length of a run of
// slices, and the first one of a run describes that page.
#pragma once

#include <optional>

#include "capture/walker/allocators/mimalloc_pages.h"
#include "capture/walker/interpreter/layout.h"

namespace gcdump::walker {

inline constexpr size_t kMimallocSegment = 32 << 20;  // its alignment, and its usual size

inline constexpr int kSliceCapacity = 10;
inline constexpr int kSliceReserved = 12;
inline constexpr int kSliceFree = 16;

struct SliceLayout {
  size_t size;
  // Older versions do not store how far into a page its blocks start.
  size_t (*offset_of_blocks)(size_t block_size);
};

inline constexpr SliceLayout kFreeThreadedSlices{
    kSliceRecordSize, [](size_t size) { return size <= 64    ? 3 * size
                                               : size <= 512 ? size
                                                             : 0; }};

// Nothing for a run that is free.
inline std::optional<MimallocPage> page_of(Range run, Address record, const SliceLayout& layout) {
  constexpr uint32_t kTooLargeToStore = 1U << 31;
  MimallocPage page{.capacity = peek<uint16_t>(record + kSliceCapacity),
                    .reserved = peek<uint16_t>(record + kSliceReserved),
                    .free = word(record + kSliceFree)};
  if (layout.offset_of_blocks == nullptr) {
    page.local_free = word(record + 24);
    page.used = peek<uint16_t>(record + 32);
    page.block_size = word(record + 40);
    page.start = word(record + 48);
    page.thread_free = word(record + 56);
  } else {
    page.used = peek<uint32_t>(record + 24);
    page.block_size = peek<uint32_t>(record + 28);
    page.local_free = word(record + 32);
    page.thread_free = word(record + 40);
    page.start = run.begin + layout.offset_of_blocks(page.block_size);
    if (page.block_size >= kTooLargeToStore) page.block_size = run.size();
  }
  // The runs of a segment that was given back to its arena have a size of 1.
  if (page.block_size == 0 || (page.block_size == 1 && page.capacity == 0)) return std::nullopt;
  require(is_within(page.start, run) && page.reserved == (run.end - page.start) / page.block_size);
  return page;
}

// A page of a free-threaded build, by the address of its record.
class PythonPage {
 public:
  explicit PythonPage(Address record) : record_(record) {}

  // A slice in the middle of a run has its distance from the first. Of a long run, only those near
  // the start do, but that is where its block starts.
  static PythonPage around(Address block) {
    const Address segment = block & -kMimallocSegment;
    const Address record =
        segment + kSegmentRecords + (block - segment) / kMimallocSlice * kSliceRecordSize;
    return PythonPage(record - peek<uint32_t>(record + sizeof(uint32_t)));
  }

  Address record() const { return record_; }
  Address segment() const { return record_ & -kMimallocSegment; }
  Address heap() const { return word(record_ + kPageHeap); }  // 0 once its thread has ended
  // Which of a thread's heaps it belongs, or belonged, to.
  int tag() const { return peek<uint8_t>(record_ + kWord) >> 3 & 15; }
  Range run() const {
    const Address begin =
        segment() + (record_ - segment() - kSegmentRecords) / kSliceRecordSize * kMimallocSlice;
    return {begin, begin + peek<uint32_t>(record_) * kMimallocSlice};
  }
  std::optional<MimallocPage> read() const { return page_of(run(), record_, kFreeThreadedSlices); }

 private:
  Address record_;
};

}  // namespace gcdump::walker
