// What a diff keeps of the earlier heap, so that only one heap is in memory at a time.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "analysis/growth/entry_reader.h"
#include "analysis/retention/suspects.h"
#include "analysis/session/heap_session.h"
#include "support/stable_hash.h"

namespace gcdump {

// Totals of one heap, which a diff takes of both.
struct HeapTotals {
  explicit HeapTotals(const PathPatterns& patterns);

  struct TypeTotal {
    Amount all;
    Amount alive;  // without garbage
  };

  std::unordered_map<std::string_view, TypeTotal> types;  // by name
  uint64_t unreachable_bytes = 0;
  int64_t threads = 0;
  // Objects of extensions' types may hold references that no capture can see.
  int64_t extension_objects = 0;
  // Every run in a container may have the same pid, but not the same addresses.
  std::pair<uint64_t, uint64_t> run;
  static std::pair<uint64_t, uint64_t> run_of(const Heap& heap);
};

// A thread's C stack and its frames' operands hold a few references that no dump shows.
int64_t references_of_new_threads(const HeapTotals& before, const HeapTotals& after);

// The part that needs no paths, and so can be made beside their search.
struct ObjectSummary {
  explicit ObjectSummary(HeapSession& session);

  // Enough to tell that an address has gone to an object of another type.
  static uint16_t tag_of(const TypeRecord& type) {
    return static_cast<uint16_t>(stable_hash(type.name));
  }

  IdColumn ids;
  BigVector<uint16_t> tags;
  BigVector<Unexplained> unexplained;
  ObjectSet may_be_spent;
  std::unordered_map<std::string, Amount> cycles;  // the program's own, by fingerprint
};

class HeapSummary {
 public:
  struct Pattern {
    Amount amount;
    Amount in_hand;  // of that
    uint64_t items;
    ObjectIndex first;
  };

  explicit HeapSummary(HeapSession& session);

  // These look a pattern up by its key.
  const Pattern* find(uint64_t key) const {
    const uint32_t found = by_key_.find(key);
    return found == 0 ? nullptr : &patterns_[found - 1];
  }
  void prefetch_key(uint64_t key) const { by_key_.prefetch_key(key); }
  EntryCounts spent_entries(uint64_t key) const {
    const auto found = spent_.find(key);
    return found == spent_.end() ? EntryCounts{} : found->second;
  }

  HeapFacts facts;
  uint64_t garbage;
  HeapTotals totals;
  ObjectSummary objects;

 private:
  HeapSummary(HeapSession& session, ObjectSummary objects);

  BigVector<Pattern> patterns_;
  FlatMap<uint32_t> by_key_;  // plus one
  std::unordered_map<uint64_t, EntryCounts> spent_;
};

}  // namespace gcdump
