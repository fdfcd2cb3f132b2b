// What is remembered of each heap in a series, and the size of a finding in all of them.
#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "analysis/growth/heap_summary.h"
#include "analysis/retention/suspects.h"

namespace gcdump {

struct Outline {
  explicit Outline(HeapSession& session);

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

// The levels of each suspect of a diff of `before` and `last`, which is the heap of the last
// outline.
std::vector<Levels> find_levels(std::span<const Outline> outlines, const Suspects& suspects,
                                const HeapSummary& before, const PathPatterns& last);

}  // namespace gcdump
