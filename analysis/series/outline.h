// What is remembered of each heap in a series, and the size of a finding in all of them.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "analysis/growth/heap_summary.h"

namespace gcdump {

struct Outline {
  explicit Outline(const PathPatterns& heap);

  struct Pattern {
    uint64_t key;
    uint64_t bytes;
    uint64_t entries;  // objects, and the items of containers
    uint64_t first_id;
    uint32_t count;
    uint16_t type_tag;
  };
  using Refcounts = std::unordered_map<uint64_t, int64_t>;

  HeapFacts facts;
  int64_t imported_modules = 0;   // one for each file
  int64_t generated_modules = 0;  // those without a file, and further ones from the same file
  uint64_t live_bytes = 0;
  BigVector<Pattern> patterns;
  std::unordered_map<std::string, uint64_t> cycles;  // bytes, by fingerprint
  // Of the objects with many references that nothing explains.
  Refcounts unexplained_by_id;
  Refcounts unexplained_by_pattern;
};

// Each has an entry for each outline.
struct Levels {
  std::vector<int64_t> bytes;
  std::vector<int64_t> entries;  // a table grows by leaps, but what is in it does not
  // Empty unless the growth is in the variables of threads that moved: how many threads have them.
  std::vector<int64_t> threads;

  void add(const Levels& other) {
    for (size_t at = 0; at < bytes.size(); ++at) {
      bytes[at] += other.bytes[at];
      entries[at] += other.entries[at];
    }
  }
};

class LevelFinder {
 public:
  // For the findings and causes of a diff of `before` and `after`, which is the last outline's.
  LevelFinder(const std::vector<Outline>& outlines, const HeapSummary& before,
              const PathPatterns& after);

  Levels of(const Finding& finding) const;

 private:
  Levels zeros() const;
  Levels of_refcount(const Finding& finding) const;

  const std::vector<Outline>& outlines_;
  const PathPatterns& after_;
  std::unordered_map<std::string, Levels> of_holders_;         // by fingerprint
  std::unordered_map<uint64_t, uint64_t> patterns_of_risers_;  // keys, by id
};

}  // namespace gcdump
