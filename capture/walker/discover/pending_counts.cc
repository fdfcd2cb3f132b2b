#include "capture/walker/discover/pending_counts.h"

#include "capture/walker/interpreter/threads.h"
#include "formats/labels.h"

namespace gcdump::walker {
namespace {

// A ring of chunks. Each has two links, the range of its items that is in use, and the items, each
// of which is an address and the time from which it may be freed.
void for_each_in_queue(Address head, FunctionRef<void(Address)> take) {
  constexpr int kFirstInUse = 2 * kWord;
  constexpr int kItems = 4 * kWord;
  constexpr size_t kMostItems = 254;
  const auto after = [head](Address link) { return word(link) == head ? 0 : word(link); };
  for_each_link(after(head), after, [&](Address chunk) {
    const size_t end = word(chunk + kFirstInUse + kWord);
    require(end <= kMostItems);
    for (size_t index = word(chunk + kFirstInUse); index < end; ++index)
      take(word(chunk + kItems + index * 2 * kWord));
  });
}

}  // namespace

void PendingCounts::correct_counts() {
  const Layout& layout = runtime_.layout;
  if (layout.thread_heaps == kNone) return;
  runtime_.for_each_interpreter([&](const Interpreter& interpreter) {
    attempt([&] {
      for_each_thread(interpreter, [&](Address thread) {
        const Address heaps = thread + layout.thread_heaps;
        attempt([&] { add_counts_of_thread(interpreter, heaps); });
        // Other threads fill the first of these, and the owner works through the second.
        for (const int stack : {0, kWord})
          attempt([&] { release_unmerged(heaps + layout.heaps_to_unmerged + stack); });
      });
    });
    for_each_delayed(interpreter, [&](Address address, bool is_count) {
      if (is_count) release(address);
    });
  });
}

// Classes, code and the globals of modules have a count in each thread, in an array by their
// number.
void PendingCounts::add_counts_of_thread(const Interpreter& interpreter, Address heaps) {
  const Layout& layout = interpreter.layout;
  if (layout.heaps_to_counts == kNone) return;
  const Address objects =
      word(interpreter.state + layout.interpreter_atexit + layout.atexit_to_counted_objects);
  const Address counts = word(heaps + layout.heaps_to_counts);
  for (size_t index = 0; index < word(heaps + layout.heaps_to_counts + kWord); ++index) {
    if (const auto count = peek<int64_t>(counts + index * kWord))
      census_.correct_refcount(word(objects + index * kWord), count);
  }
}

// A thread cannot take from the count of the thread that made an object, so it leaves the object in
// a queue for that one. The queue is a list of chunks, each with a link, a length and the objects.
void PendingCounts::release_unmerged(Address stack) {
  for_each_link(word(stack), 0, [&](Address chunk) {
    require(word(chunk + kWord) < kPage / kWord);
    for (size_t index = 0; index < word(chunk + kWord); ++index)
      release(word(chunk + (2 + index) * kWord));
  });
}

// An untracked object keeps its count, and its references, until the end of the collection.
void PendingCounts::release(Address object) {
  if (census_.find(object) != kNowhere) census_.correct_refcount(object, -1);
  released_.push_back(object);
}

void PendingCounts::add_roots(Notes& notes) {
  for (const Address object : released_) {
    attempt([&] {
      const Position position = is_live_object(object) ? census_.add(object) : kNowhere;
      if (position == kNowhere) return;
      const bool counted = !census_.is_tracked(position);
      if (counted) census_.account(position);
      if (counted || census_.refcount(object) == 0)
        notes.add_root({kAwaitsThreadName, "interpreter", position, counted});
    });
  }
}

// Other threads read lists and dicts without a lock, so an old buffer, or a replaced __dict__, has
// to stay until each of them has moved on.
void PendingCounts::for_each_delayed(const Interpreter& interpreter,
                                     FunctionRef<void(Address, bool)> take) const {
  constexpr Address kTags = 3;
  const Layout& layout = interpreter.layout;
  const auto read_queue = [&](Address head) {
    attempt([&] {
      for_each_in_queue(head, [&](Address item) {
        const Address address = item & ~kTags;
        take(address, layout.minor >= 14 && address != item && is_live_object(address));
      });
    });
  };
  read_queue(interpreter.state + layout.interpreter_atexit + layout.atexit_to_delayed_frees);
  attempt([&] {
    for_each_thread(interpreter, [&](Address thread) {
      read_queue(thread + layout.thread_heaps + layout.heaps_to_delayed_frees);
    });
  });
}

void PendingCounts::free_delayed_blocks(Mallocs& mallocs, size_t prefix) const {
  const Layout& layout = runtime_.layout;
  if (layout.thread_heaps == kNone) return;
  runtime_.for_each_interpreter([&](const Interpreter& interpreter) {
    for_each_delayed(interpreter, [&](Address address, bool is_count) {
      if (!is_count) mallocs.free_delayed(address - prefix);
    });
    // mimalloc itself leaves a block that another thread has freed from a full page to its owner.
    attempt([&] {
      for_each_thread(interpreter, [&](Address thread) {
        for (int heap = 0; heap < kHeapCount; ++heap) {
          for_each_link(word(thread + layout.thread_heaps + heap * kHeapSize + kHeapDelayedFrees),
                        0, [&](Address block) { mallocs.free_delayed(block); });
        }
      });
    });
  });
}

}  // namespace gcdump::walker
