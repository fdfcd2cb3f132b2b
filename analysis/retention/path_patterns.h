// Objects grouped by the pattern of their shortest path, such as `app.CACHE[*].body`.
// No address enters into it, so the patterns of two
// dumps can be compared, even from two runs.
#pragma once

#include "analysis/retention/shortest_paths.h"
#include "support/flat_map.h"

namespace gcdump {

using PatternIndex = uint32_t;

// The objects whose shortest paths read the same, once indexes and keys are left out. A path that
// repeats itself, as down a tree or a chain, returns to the pattern that it had the first time.
struct PathPattern {
  static constexpr PatternIndex kNoParent = UINT32_MAX;

  uint64_t key;   // of the whole path
  uint64_t step;  // of its last reference
  PatternIndex parent;
  TypeIndex type;
  ShortestPaths::Position first;  // the nearest of its objects
  Start start;
  bool is_item;       // held as an item or key of the parent, or in a way that Python cannot spell
  bool is_namespace;  // a dict whose keys are names
  bool in_modules;    // an entry of sys.modules
  bool by_interpreter;  // its root is the interpreter's own state
  bool by_thread;       // it is itself a root of a thread or of a running frame
  uint64_t count;
  uint64_t bytes;
  uint64_t native_bytes;  // of those
  uint64_t items;         // in those that are containers
  // Of its count and bytes, what hangs from an object that only a thread's C code holds.
  uint64_t count_in_hand;
  uint64_t bytes_in_hand;
};

class PathPatterns {
 public:
  explicit PathPatterns(const CollectedHeap& collected) : PathPatterns(ShortestPaths(collected)) {}
  // Of the objects that the search visited.
  explicit PathPatterns(ShortestPaths paths);

  const CollectedHeap& collected() const { return paths_.collected(); }
  const ShortestPaths& paths() const { return paths_; }
  // Each after its parent.
  const BigVector<PathPattern>& all() const { return patterns_; }
  PatternIndex at(ShortestPaths::Position position) const { return by_position_[position]; }
  // nullptr if this heap has no such pattern.
  const PathPattern* find(uint64_t key) const {
    const uint32_t found = by_key_.find(key);
    return found == 0 ? nullptr : &patterns_[found - 1];
  }

 private:
  PatternIndex pattern_of_start(ShortestPaths::Position position, TypeIndex type);
  PatternIndex pattern_after(PatternIndex parent, ShortestPaths::Position position, TypeIndex type);
  void count_in_hand();
  PatternIndex add(PathPattern pattern);

  ShortestPaths paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<PathPattern> patterns_;
  BigVector<PatternIndex> by_position_;
  FlatMap<uint32_t> by_key_;  // these two hold an index plus one
  FlatMap<uint32_t> shortcuts_;
};

// A thread's C stack and its frames' operands hold a few references that no dump shows.
int64_t references_of_new_threads(const Heap& before, const Heap& after);

}  // namespace gcdump
