#include "capture/walker/interpreter/find_layout.h"

#include <initializer_list>

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// An entry of `_Py_DebugOffsets`: its place, in words, in 3.13, 3.14 and 3.15.
using Entry = std::array<int, 3>;

constexpr Entry kInterpreterGc{10, 11, 11};

class Published {
 public:
  Published(Address runtime, int minor) : runtime_(runtime), minor_(minor) {}

  bool has(Entry entry) const { return place(entry) != kNone; }
  int operator[](Entry entry) const {
    constexpr uint64_t kLargest = 1 << 24;
    const uint64_t value = word(runtime_ + place(entry) * kWord);
    require(value < kLargest);
    return static_cast<int>(value);
  }

 private:
  int place(Entry entry) const { return entry[minor_ - kFirstPublishingMinor]; }

  Address runtime_;
  int minor_;
};

// An interpreter points at its runtime shortly before its collector's state.
Address find_runtime_field(Address generation0) {
  constexpr int kMostWords = 32;
  Address at = generation0 & -kWord;
  for (int words = 0; words < kMostWords; ++words, at -= kWord) {
    if (succeeds([at] { require(word(word(at)) == DebugOffsets::kCookie); })) return at;
  }
  give_up();
}

Address find_state(const Layout& layout, Address runtime, Address generation0) {
  constexpr int kMostInterpreters = 1 << 16;
  const Range offsets = sentinel_offsets({3, layout.minor}, runtime);
  Address state = word(runtime + layout.runtime_interpreters);
  for (int count = 0; !is_within(generation0 - state, offsets); ++count) {
    require(state != 0 && count < kMostInterpreters);
    state = word(state + layout.interpreter_next);
  }
  return state;
}

// Fields that are not published keep their distance from a neighbour that is.
void move(int& field, int offset, std::initializer_list<int*> neighbours = {}) {
  for (int* neighbour : neighbours) *neighbour += offset - field;
  field = offset;
}

void adopt_offsets(const Published& published, Layout& l) {
  move(l.runtime_interpreters, published[{5, 5, 5}]);
  move(l.interpreter_size, published[{6, 6, 6}]);
  move(l.interpreter_id, published[{7, 7, 7}]);
  move(l.interpreter_next, published[{8, 8, 8}]);
  move(l.interpreter_threads, published[{9, 9, 9}]);
  move(l.interpreter_gc, published[kInterpreterGc], {&l.gc_enabled});
  move(l.gc_collecting, l.interpreter_gc + published[{72, 82, 95}],
       {&l.gc_garbage, &l.gc_callbacks});
  move(l.interpreter_sys, published[{12, 13, 13}], {&l.interpreter_atexit});
  move(l.interpreter_builtins, published[{13, 14, 14}]);
  move(l.thread_frame, published[{23, 26, 26}]);
  move(l.thread_id, published[{24, 27, 30}],
       {&l.thread_profiler, &l.thread_tracer, &l.thread_dict, &l.thread_context,
        &l.thread_exception, &l.thread_local_key, &l.thread_local_sentinel});
}

// The walker reads more of these structs than is published, so it cannot follow a change in them.
void check_objects(const Published& published, const Layout& l) {
  struct Expected {
    Entry entry;
    int offset;
  };
  // clang-format off
  for (const auto [entry, offset] : std::initializer_list<Expected>{
      {{21, 24, 24}, kThreadNext}, {{22, 25, 25}, kThreadInterpreter},
      {{29, 32, 40}, l.frame_previous}, {{30, 33, 41}, l.frame_code},
      {{31, 34, 42}, l.frame_instruction}, {{32, 35, 43}, l.frame_variables},
      {{33, 36, 44}, l.frame_owner}, {{kNone, 37, 45}, l.frame_stack_top},
      {{35, 40, 48}, l.code_filename}, {{37, 42, 50}, l.code_qualname},
      {{38, 43, 51}, l.code_lines}, {{41, 46, 54}, l.code_variables}, {{43, 48, 56}, l.code_size},
      {{49, 55, 63}, kTypeFlags}, {{51, 57, 69}, l.tuple_items}, {{57, 67, 79}, kDictKeys},
      {{70, 80, 92}, l.str_ascii_size}, {{kNone, 85, 101}, l.generator_frame},
      {{kNone, 86, 102}, l.generator_state}}) {
    require(!published.has(entry) || published[entry] == offset);
  }
  // clang-format on
}

// A generational collector points at its generation 0: before the permanent list in 3.13, and at
// the end of its state from 3.14.5. Before that release, 3.14's is incremental.
void read_collector_shape(Layout& layout, Address state, Address generation0) {
  constexpr int kVisitedSpaceAfterCollecting = 40;
  Address permanent = generation0 + 3 * kGenerationSize;
  const Address pointer = align_up(permanent, kWord);
  if (word(pointer) == generation0) permanent = pointer + kWord;
  layout.gc_permanent = static_cast<int>(permanent - state);
  for (Address at = pointer; at < state + layout.interpreter_sys; at += kWord) {
    if (word(at) == generation0) return;
  }
  require(layout.minor == 14);
  layout.gc_visited_space = layout.gc_collecting + kVisitedSpaceAfterCollecting;
}

// A patch release may add fields before a thread's heaps. Each heap starts with a pointer to what
// follows the last of them.
void find_thread_heaps(Layout& layout, Address state) {
  constexpr int kMostAdded = 256;
  constexpr int kMostThreads = 1 << 20;
  int tried = 0;
  const Address abandoned = state + layout.interpreter_atexit + layout.atexit_to_abandoned;
  for (Address thread = word(state + layout.interpreter_threads); thread != 0;
       thread = word(thread + kThreadNext)) {
    const Address usual = thread + layout.thread_heaps;
    for (Address heaps = usual - kMostAdded; heaps < usual + kMostAdded; heaps += kWord) {
      if (word(heaps) != heaps + kHeapCount * kHeapSize ||
          word(heaps + layout.heaps_to_abandoned) != abandoned ||
          word(heaps + layout.heaps_to_owner) != word(heaps + kHeapDelayedFrees + kWord))
        continue;
      layout.thread_heaps = static_cast<int>(heaps - thread);
      return;
    }
    require(++tried < kMostThreads);  // it may have yet to start
  }
  give_up();
}

}  // namespace

Address usual_generation0(Version version, Address runtime, Address state) {
  const Layout usual{version.minor};
  return state + Published(runtime, version.minor)[kInterpreterGc] + usual.gc_generation0 -
         usual.interpreter_gc;
}

Range sentinel_offsets(Version version, Address runtime) {
  const Address expected = usual_generation0(version, runtime, 0);
  // Any further, and one generation could be taken for the next.
  return {expected - kGenerationSize / 2, expected + kGenerationSize / 2};
}

Layout find_layout(Version version, Address generation0) {
  if (version.minor < kFirstPublishingMinor) {
    require(word(generation0 + 3 * kGenerationSize) == generation0);
    header_growth_of_target = 0;
    return {version.minor};
  }
  const Address runtime_field = find_runtime_field(generation0);
  const Address runtime = word(runtime_field);
  const auto start = peek<DebugOffsets>(runtime);
  require(start.python().minor == version.minor && start.has_table());
  Layout layout{version.minor, start.free_threaded != 0 ? 1 : 0};
  header_growth_of_target = layout.header_growth();
  const Published published(runtime, version.minor);
  check_objects(published, layout);
  adopt_offsets(published, layout);
  const Address state = find_state(layout, runtime, generation0);
  layout.interpreter_runtime = static_cast<int>(runtime_field - state);
  layout.gc_generation0 = static_cast<int>(generation0 - state);
  layout.free_threaded != 0 ? find_thread_heaps(layout, state)
                            : read_collector_shape(layout, state, generation0);
  return layout;
}

}  // namespace gcdump::walker
