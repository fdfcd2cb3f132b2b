// Objects grouped by the pattern of their shortest path, such as `app.CACHE[*].body`.
// No address enters into it, so the patterns of two dumps can be compared, even from two runs.
#pragma once

#include "analysis/retention/shortest_paths.h"
#include "support/containers/flat_map.h"

namespace gcdump {

using PatternIndex = uint32_t;

// The objects whose shortest paths read the same, once indexes and keys are left out. A path that
// repeats itself, as down a tree or a chain, returns to the pattern that it had the first time.
struct PathPattern {
  static constexpr PatternIndex kNoParent = UINT32_MAX;

  uint64_t key;   // of the whole path
  uint64_t step;  // of its last reference
  PatternIndex parent;
  PatternIndex module = kNoParent;  // the entry of sys.modules that its path goes through
  TypeIndex type;
  ShortestPaths::Position first;  // the nearest of its objects
  Start start;
  bool is_item;       // held as an item or key of the parent, or in a way that Python cannot spell
  bool is_structure;  // nodes for native memory, which are not counted as objects
  bool is_namespace;  // a dict whose keys are names
  bool in_modules;    // an entry of sys.modules
  bool by_interpreter;  // its root is the interpreter's own state
  bool by_thread;       // it is itself a root of a thread or of a running frame
  // Small values that compiling a module has made: code, constants, names and docstrings.
  bool is_compiled;
  uint32_t count;
  uint32_t items;  // in those that are containers
  uint64_t bytes;
  uint64_t native_bytes;  // of its bytes
  // Of its bytes and count, what hangs from an object that only a thread's C code holds.
  uint64_t bytes_in_hand;
  uint32_t count_in_hand;
};

class PathPatterns final : ShortestPaths::Listener {
 public:
  // kSummary saves time and memory in two ways:
  // - Half of a large heap is strings and numbers. Those past the first kFewestVisited of a pattern
  //   are counted, but have no visit.
  // - Most of a small heap is compiled values, each on a path of its own. Those of one module have
  //   one pattern for each type, below the module or below its code.
  enum class Detail : uint8_t { kFull, kSummary };
  static constexpr uint32_t kFewestVisited = 1 << 15;

  // One for every so many bytes of the heap, which shows where in a pattern its bytes are.
  struct ByteSample {
    ShortestPaths::Visit visit;
    PatternIndex pattern;
    uint64_t bytes;  // that it stands for
  };

  explicit PathPatterns(const CollectedHeap& collected, Detail detail = Detail::kSummary,
                        ShortestPaths::Scope scope = ShortestPaths::Scope::kEverything);
  // Of the objects that a search for these visits.
  PathPatterns(const CollectedHeap& collected, const ObjectSet& wanted);

  const CollectedHeap& collected() const { return paths_.collected(); }
  const ShortestPaths& paths() const { return paths_; }
  bool is_complete() const { return !has_merged_ && paths_.visits().size() == heap_.count(); }
  // Each after its parent.
  const BigVector<PathPattern>& all() const { return patterns_; }
  PatternIndex at(ShortestPaths::Position position) const { return by_position_[position]; }
  const std::vector<ByteSample>& byte_samples() const { return byte_samples_; }
  // nullptr if this heap has no such pattern.
  const PathPattern* find(uint64_t key) const {
    const uint32_t found = by_key_.find(key);
    return found == 0 ? nullptr : &patterns_[found - 1];
  }

 private:
  static constexpr int kShortcutBits = 13;
  static constexpr uint64_t kByteSamples = 1 << 15;

  // The step that was last taken from a pattern by a name to a type.
  struct Shortcut {
    uint64_t from;
    TypeIndex type;
    uint32_t to;  // plus one
  };

  struct TypeTraits {
    uint64_t hash;  // of its name
    bool may_be_compiled;
    bool leads_to_compiled;
  };
  static std::vector<TypeTraits> traits_of_types(const Vocabulary& vocabulary);

  bool admit(const ShortestPaths::Visit& visit, ShortestPaths::Position position) override;
  PatternIndex pattern_of_start(const ShortestPaths::Visit& visit, ShortestPaths::Position position,
                                TypeIndex type);
  bool is_compiled(const PathPattern& holder, TypeIndex type, uint64_t size) const;
  PatternIndex pattern_after(PatternIndex parent, EdgeIndex edge, ShortestPaths::Position position,
                             TypeIndex type, bool is_compiled);
  PatternIndex parent_of_compiled(PatternIndex holder) const;
  PatternIndex pattern_of_compiled(PatternIndex parent, ShortestPaths::Position position,
                                   TypeIndex type);
  void count_in_hand();
  PatternIndex add(PathPattern pattern);

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const bool merges_compiled_ = false;
  const bool skips_leaves_ = false;
  const std::vector<TypeTraits> traits_ = traits_of_types(vocabulary_);
  bool has_merged_ = false;

  BigVector<PathPattern> patterns_;
  BigVector<PatternIndex> by_position_;
  FlatMap<uint32_t> by_key_;  // plus one
  std::vector<Shortcut> shortcuts_{size_t{1} << kShortcutBits};
  const uint64_t bytes_per_sample_ = heap_.total_size() / kByteSamples | 1;
  uint64_t bytes_since_sample_ = 0;
  std::vector<ByteSample> byte_samples_;
  ShortestPaths paths_;  // last, since its search fills the rest
};

}  // namespace gcdump
