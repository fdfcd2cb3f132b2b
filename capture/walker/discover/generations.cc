#include "capture/walker/discover/generations.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

Address next_of(Address head) { return word(head) & ~kGcLinkFlags; }
Address prev_of(Address head) { return word(head + kGcPrev) & ~kGcLinkFlags; }

void require_object(Address head) {
  const Address type = type_of(head + kGcHeadSize);
  require(is_type(type) && flags_of(type) & kHaveGcFlag);
}

bool add_new(Census& census, Address head) {
  const Position expected = census.size();
  return census.add(head + kGcHeadSize) == expected;
}

// A collection in progress keeps counts where the links back should be.
bool read_forwards(Census& census, Address sentinel, bool collecting) {
  return succeeds([&] {
    for (Address last = sentinel, head; (head = next_of(last)) != sentinel; last = head) {
      require(collecting || prev_of(head) == last);
      require_object(head);
      require(add_new(census, head));
    }
  });
}

// What lies beyond a break can still be reached from the other end.
void read_backwards(Census& census, Address sentinel) {
  Address first = sentinel;
  attempt([&] {
    for (Address head; (head = prev_of(first)) != sentinel; first = head) {
      checkpoint();
      require(next_of(head) == first && census.find(head + kGcHeadSize) == kNowhere);
      require_object(head);
    }
  });
  for (Address head = first; head != sentinel; head = next_of(head)) add_new(census, head);
}

// The incremental collector's two old lists take turns. The one that it has been over counts as
// the oldest, since a full collection starts with it.
Address sentinel_of(const Heap& heap, Generation generation) {
  if (generation == Generation::kPermanent) return heap.generation0 + heap.layout.gc_permanent;
  int number = static_cast<int>(generation);
  if (heap.layout.incremental && number > 0 && peek<int>(heap.generation0 + kGcVisitedSpace) == 0) {
    number = 3 - number;
  }
  return heap.generation0 + number * kGenerationSize;
}

}  // namespace

Generations read_generations(Heap& heap) {
  const bool collecting = peek<int>(heap.generation0 + heap.layout.gc_collecting) != 0;
  if (collecting) {
    heap.add_caveat(
        "a collection was in progress; objects that it had set aside are left out, and what they "
        "hold counts as alive",
        true);
  }
  Generations generations{
      {{Generation::kOld}, {Generation::kYoung}, {Generation::kMiddle}, {Generation::kPermanent}}};
  for (auto& [generation, end] : generations) {
    const bool permanent = generation == Generation::kPermanent;
    const int number = static_cast<int>(generation);
    const Address sentinel = sentinel_of(heap, generation);
    const bool wanted = !heap.options.young || generation == Generation::kYoung;
    if (wanted && !read_forwards(heap.census, sentinel, collecting)) {
      Text text("the list of ");
      permanent ? text.add("the permanent generation") : text.add("generation ").add_number(number);
      text.add(" is broken");
      if (!heap.options.tolerant) abandon(Status::kDamaged, text.view());
      read_backwards(heap.census, sentinel);
      text.add("; objects may be left out, and what they hold counts as alive");
      heap.add_caveat(text.view(), true);
    }
    end = heap.census.size();
  }
  heap.tracked = heap.census.size();
  return generations;
}

}  // namespace gcdump::walker
