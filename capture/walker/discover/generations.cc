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
      // A list mostly follows the allocator's pools, across pages that the processor stops at.
      prefetch(head + kPage);
      prefetch(head + kPage + kGcHeadSize + kWord);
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
Address sentinel_of(const Interpreter& interpreter, Generation generation) {
  if (generation == Generation::kPermanent)
    return interpreter.state + interpreter.layout.gc_permanent;
  int number = static_cast<int>(generation);
  if (interpreter.layout.is_incremental() && number > 0 &&
      peek<int>(interpreter.state + interpreter.layout.gc_visited_space) == 0) {
    number = 3 - number;
  }
  return interpreter.generation0() + number * kGenerationSize;
}

}  // namespace

void read_generations(const Interpreter& interpreter, bool tolerant, Census& census, Notes& notes,
                      Generations& generations) {
  const bool collecting = interpreter.is_collecting();
  if (collecting) notes.add_collection_caveat();
  for (const Generation generation :
       {Generation::kOld, Generation::kYoung, Generation::kMiddle, Generation::kPermanent}) {
    const bool permanent = generation == Generation::kPermanent;
    const int number = static_cast<int>(generation);
    const Address sentinel = sentinel_of(interpreter, generation);
    const bool wanted = !census.is_young() || generation == Generation::kYoung;
    if (wanted && !read_forwards(census, sentinel, collecting)) {
      Text text("the list of ");
      permanent ? text.add("the permanent generation") : text.add("generation ").add_number(number);
      text.add(" is broken");
      if (!tolerant) abandon(Status::kDamaged, text.view());
      read_backwards(census, sentinel);
      text.add("; objects may be left out, and what they hold counts as alive");
      notes.add_caveat(text.view(), true);
    }
    generations.push_back({generation, census.size()});
  }
}

}  // namespace gcdump::walker
