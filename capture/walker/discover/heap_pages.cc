#include "capture/walker/discover/heap_pages.h"

#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {

void HeapPages::read(const Interpreter& interpreter, bool tolerant, Generations& generations) {
  const Layout& layout = interpreter.layout;
  is_damaged_ = has_met_collection_ = false;
  segments_.clear();
  frozen_.clear();
  const auto read_part = [&](FunctionRef<void()> part) { is_damaged_ |= !succeeds(part); };
  read_part([&] {
    const Address list = word(interpreter.state + layout.gc_garbage);
    const MimallocPage page = PythonPage::around(list).read().value_or(MimallocPage{});
    require(page.block_size != 0);
    prefix_ = (list - page.start) % page.block_size;
  });
  read_part([&] {
    for_each_thread(interpreter, [&](Address thread) {
      for (const int tag : {kGcHeap, kGcHeapWithPreheader})
        read_queues(thread + layout.thread_heaps + tag * kHeapSize);
    });
  });
  for (const int tag : {kGcHeap, kGcHeapWithPreheader}) {
    attempt([&] {
      read_abandoned(interpreter.state + layout.interpreter_atexit + layout.atexit_to_abandoned,
                     tag);
    });
  }
  // A thread may have been moving a page from one queue to another.
  for (size_t index = 0; index < segments_.size(); ++index) {
    for (const int tag : {kGcHeap, kGcHeapWithPreheader})
      attempt([&] { read_segment(segments_[index], tag); });
  }
  generations.push_back({Generation::kOld, census_.size()});
  for (const Address object : frozen_) census_.add(object);
  generations.push_back({Generation::kPermanent, census_.size()});

  // Until a collection has marked some object as unreachable, it has changed no count.
  if (has_met_collection_) {
    notes_.add_collection_caveat();
  } else if (interpreter.is_collecting()) {
    notes_.add_caveat("a collection was in progress, which does not affect the results", false);
  }
  if (!is_damaged_) return;
  Text text("a page of the interpreter's heap is damaged");
  if (!tolerant) abandon(Status::kDamaged, text.view());
  notes_.add_caveat(
      text.add("; objects may be left out, and what they hold counts as alive").view(), true);
}

// The heaps of a thread that has yet to start are all zeros.
void HeapPages::read_queues(Address heap) {
  for (int queue = 0; queue < kHeapQueueCount; ++queue) {
    attempt([&] {
      for_each_link(word(heap + kHeapQueues + queue * kHeapQueueSize), kPageNext,
                    [&](Address record) { read_page(PythonPage(record)); });
    });
  }
}

// It has two lists of segments. The head of one has a counter in its low bits.
void HeapPages::read_abandoned(Address pool, int tag) {
  for (const Address first : {word(pool + kAbandonedUnvisited) & -kMimallocSegment, word(pool)}) {
    for_each_link(first, kSegmentNextAbandoned,
                  [&](Address segment) { read_segment(segment, tag); });
  }
}

void HeapPages::read_segment(Address segment, int tag) {
  constexpr int kRecordCount = kSegmentRecords - 2 * kWord;
  const size_t count = std::min(word(segment + kRecordCount), kMimallocSegment / kMimallocSlice);
  for (size_t slice = 0; slice < count;) {
    const PythonPage page(segment + kSegmentRecords + slice * kSliceRecordSize);
    // The first run is the segment's header.
    if (slice != 0 && page.tag() == tag) read_page(page);
    require(page.run().size() != 0);
    slice += page.run().size() / kMimallocSlice;
  }
}

// A page that a thread is just setting up or giving back has no objects.
void HeapPages::read_page(PythonPage page) {
  if (std::exchange(is_known_[page.record()], true)) return;
  if (!std::exchange(is_known_[page.segment()], true)) segments_.push_back(page.segment());
  std::optional<MimallocPage> blocks;
  attempt([&] { blocks = page.read(); });
  if (!blocks || blocks->used == 0) return;
  is_damaged_ |= !succeeds([&] {
    require(blocks->capacity <= blocks->reserved);
    is_free_.assign_zeros(blocks->capacity);
    for (const Address list : {blocks->free, blocks->local_free, blocks->thread_free & -Address{4}})
      mark_free(*blocks, list);
    const Address first =
        blocks->start + prefix_ + (page.tag() == kGcHeapWithPreheader ? 2 * kWord : 0);
    for (size_t index = 0; index < blocks->capacity; ++index) {
      prefetch(first + index * blocks->block_size + kPage);
      if (is_free_[index] == 0) add_if_tracked(first + index * blocks->block_size);
    }
  });
}

// A thread may have been adding blocks to the page, or joining two of its lists.
void HeapPages::mark_free(const MimallocPage& page, Address first) {
  for (Address block = first; block != 0; block = word(block)) {
    const size_t index = (block - page.start) / page.block_size;
    if (index >= page.capacity || std::exchange(is_free_[index], 1) != 0) return;
  }
}

// A block that a thread has just taken still has whatever was there before.
void HeapPages::add_if_tracked(Address object) {
  const SplitHeader header(object);
  if (!header.has(kTrackedBit)) return;
  const Address type = type_of(object);
  if (!is_checked_type_.get(type)) {
    if (!succeeds([type] { require(is_type(type) && flags_of(type) & kHaveGcFlag); })) return;
    is_checked_type_[type] = true;
  }
  has_met_collection_ |= header.has(kUnreachableBit);
  header.has(kFrozenBit) ? frozen_.push_back(object) : void(census_.add(object));
}

}  // namespace gcdump::walker
